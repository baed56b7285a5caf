"""The console's row of actions."""

from collections.abc import Callable

from PyQt6 import QtWidgets as widgets
from PyQt6.QtCore import QTimer

from hemoloop.session.console.messages import State

_CONFIRM_MS = 4000


class Buttons(widgets.QHBoxLayout):
    """Each shows the run's own state, so a click that was not obeyed does not look obeyed."""

    def __init__(self, parent: widgets.QWidget, ask: Callable[..., None]) -> None:
        super().__init__()
        self._ask = ask
        self._state: State | None = None
        self.pause = self._button("Pause", self._pause)
        self.repeat = self._button("Repeat block", self._repeat)
        self.note = self._button("Add a note…", self._open_note)
        self.stop = self._button("Stop", self._stop)
        self.stop.setObjectName("stop")
        self.note.setCheckable(False)
        self.note_dialog = widgets.QInputDialog(parent)
        self.note_dialog.setWindowTitle("hemoloop note")
        self.note_dialog.setLabelText(
            "Type a note for the report.\nWhile this box is open, it also takes the participant's keys."
        )
        self.note_dialog.finished.connect(self._close_note)
        self._unconfirmed = QTimer()
        self._unconfirmed.setSingleShot(True)
        self._unconfirmed.timeout.connect(lambda: _show(self.stop, "Stop", False))

    def _button(self, text: str, clicked: Callable[[], None]) -> widgets.QPushButton:
        button = widgets.QPushButton(text)
        button.setCheckable(True)
        button.clicked.connect(clicked)
        self.addWidget(button, 1)
        return button

    def show_state(self, state: State) -> None:
        self._state = state
        waiting = "Go on" if state.epoch == "paused" and not state.hold else "Cancel the pause"
        _show(self.pause, waiting if state.wants_pause else "Pause", state.wants_pause)
        if state.to_repeat:
            _show(self.repeat, f"Will repeat block {state.to_repeat}", True)
        else:
            _show(self.repeat, f"Repeat block {state.repeatable or ''}".strip(), False)
        for button in self.pause, self.repeat:
            button.setVisible(not state.is_fitting)
        self.pause.setEnabled(state.epoch != "closing")
        self.repeat.setEnabled(state.repeatable is not None)

    def _pause(self) -> None:
        self._ask("go_on" if self._state and self._state.wants_pause else "pause")

    def _repeat(self) -> None:
        if self._state and self._state.to_repeat:
            self._ask("cancel_repeat")
        elif self._state:
            self._ask("repeat", self._state.repeatable)

    def _open_note(self) -> None:
        self.note_dialog.setTextValue("")
        self.note_dialog.show()
        self.note_dialog.activateWindow()

    def _close_note(self, is_accepted: int) -> None:
        if is_accepted and (text := self.note_dialog.textValue().strip()):
            self._ask("note", text)
        self._ask("give_back_keyboard")

    def _stop(self) -> None:
        if self._unconfirmed.isActive():
            self._ask("stop")
        _show(self.stop, "Click again to stop", True)
        self._unconfirmed.start(_CONFIRM_MS)


def _show(button: widgets.QPushButton, text: str, is_checked: bool) -> None:
    button.setText(text)
    button.setChecked(is_checked)
