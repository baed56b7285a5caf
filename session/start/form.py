"""The start dialog's window."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

from PyQt6 import QtWidgets as widgets
from PyQt6.QtCore import Qt

from hemoloop.hardware.rig import load_rig
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.layout import check_participant
from hemoloop.session.planning.history import NextSession, next_session
from hemoloop.session.planning.plan import Request, home_folder, make_plan
from hemoloop.session.protocol import Protocol


@cache
def _application() -> object:
    return widgets.QApplication.instance() or widgets.QApplication(["hemoloop"])


class StartForm:
    def __init__(self, protocol: Protocol, request: Request, problem: str = "") -> None:
        _application()
        self._protocol, self._request = protocol, request
        self.dialog = widgets.QDialog()
        self.dialog.setWindowTitle(f"hemoloop: {protocol.name}")
        self.dialog.setMinimumWidth(600)
        self.participant = _line(request.participant, "Letters and digits, such as p01")
        self.session = widgets.QSpinBox()
        self.session.setRange(1, 9999)
        self.session.setValue(request.session)
        self.rig = _line(request.rig, "Your lab's rig file, or type simulated")
        self.settings = _line(
            request.settings, "Optional: a file that changes the protocol's defaults"
        )
        self.out = _line(request.out, f"The rig's data folder, or {home_folder()}")
        self.pilot = widgets.QCheckBox(
            "Pilot: a short rehearsal in a window, kept apart from real runs"
        )
        self.pilot.setChecked(request.pilot)
        self.resume = widgets.QCheckBox("Resume that session, from its first unfinished block")
        self.resume.setChecked(request.resume)
        self.history = _label("", "color: #5b6472")
        self.problem = _label(problem, "color: #b3261e")
        self.doubts = _label("", "color: #7a4b00; background: #fff4dc; padding: 8px")
        self.doubts.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._lay_out()
        self._show_doubts("")
        self.resume.setVisible(request.resume)
        self.problem.setVisible(bool(problem))
        for line in self.participant, self.rig, self.out:
            line.textChanged.connect(self._offer_session)
        self.session.valueChanged.connect(lambda: self.resume.setChecked(False))
        changes = [line.textChanged for line in (self.participant, self.rig, self.out)]
        for changed in *changes, self.session.valueChanged, self.pilot.toggled, self.resume.toggled:
            changed.connect(lambda: self._show_doubts(""))

    def ask(self) -> Request | None:
        """The checked choices, or None if the dialog was cancelled."""
        accepted = self.dialog.exec()
        widgets.QApplication.processEvents()
        return self.request() if accepted else None

    def request(self) -> Request:
        settings, out = (
            Path(text) if (text := _typed(line)) else None for line in (self.settings, self.out)
        )
        return replace(
            self._request, participant=self.participant.text().strip(), session=self.session.value(),
            rig=_typed(self.rig) or None, settings=settings, out=out, pilot=self.pilot.isChecked(),
            resume=self.resume.isChecked(),
        )  # fmt: skip

    def _lay_out(self) -> None:
        files, dialog = widgets.QFileDialog, self.dialog

        def toml() -> str:
            return files.getOpenFileName(dialog, filter="TOML (*.toml);;All files (*)")[0]

        form = widgets.QFormLayout(dialog)
        form.setContentsMargins(20, 16, 20, 16)
        form.addRow(_label(self._protocol.title, "font-size: 18px; font-weight: bold"))
        form.addRow("Participant", self.participant)
        form.addRow("Session", self.session)
        form.addRow("", self.history)
        form.addRow("", self.resume)
        form.addRow("Rig", _with_browse(self.rig, toml))
        form.addRow("Settings", _with_browse(self.settings, toml))
        form.addRow(
            "Study folder", _with_browse(self.out, lambda: files.getExistingDirectory(dialog))
        )
        form.addRow("", self.pilot)
        form.addRow(self.problem)
        form.addRow(self.doubts)
        self.buttons = buttons = widgets.QDialogButtonBox()
        self.start = widgets.QPushButton()
        buttons.addButton(self.start, buttons.ButtonRole.AcceptRole)
        buttons.addButton("Cancel", buttons.ButtonRole.RejectRole)
        buttons.accepted.connect(self._start)
        buttons.rejected.connect(dialog.reject)
        form.addRow(buttons)

    def _offer_session(self) -> None:
        request = self.request()
        try:
            check_participant(request.participant)
            rig_folder = load_rig(request.rig).data_folder if request.rig else None
            study = (request.out or rig_folder or home_folder()).expanduser()
            offer = next_session(study, request.participant, self._protocol.name)
        except UserError:
            offer = NextSession(self.session.value(), "")
        self.session.setValue(offer.number)
        self.history.setText(offer.reason)
        self.resume.setVisible(offer.is_unfinished)
        self.resume.setChecked(offer.is_unfinished and not request.pilot)

    def _start(self) -> None:
        try:
            if self.request().rig is None:
                raise UserError("Choose a rig file, or type simulated to run with no hardware.")
            doubts = "\n\n".join(make_plan(self._protocol, self.request()).doubts)
        except UserError as error:
            self.problem.setText(str(error))
            self.problem.show()
            self._fit()
        else:
            if doubts in ("", self.doubts.text()):
                self.dialog.accept()
                return
            self.problem.hide()
            self._show_doubts(doubts)
            self._fit()

    def _fit(self) -> None:
        """`adjustSize` would wrap the text for a narrower window, and leave a gap."""
        width = self.dialog.width()
        if form := self.dialog.layout():
            form.activate()
            self.dialog.resize(width, form.totalHeightForWidth(width))

    def _show_doubts(self, text: str) -> None:
        """The run then starts only at a second press, with nothing changed in between."""
        self.doubts.setText(text)
        self.doubts.setVisible(bool(text))
        self.start.setText("Start anyway" if text else "Start")


def _line(value: object, placeholder: str) -> widgets.QLineEdit:
    line = widgets.QLineEdit(str(value or ""))
    line.setPlaceholderText(placeholder)
    return line


def _typed(line: widgets.QLineEdit) -> str:
    # Windows' "Copy as path" adds the quotes.
    return line.text().strip().strip('"')


def _label(text: str, style: str) -> widgets.QLabel:
    label = widgets.QLabel(text)
    label.setTextFormat(Qt.TextFormat.PlainText)
    label.setStyleSheet(style)
    label.setWordWrap(True)
    return label


def _with_browse(line: widgets.QLineEdit, choose: Callable[[], str]) -> widgets.QHBoxLayout:
    button = widgets.QPushButton("Browse…")
    button.setAutoDefault(False)
    button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
    button.clicked.connect(lambda: line.setText(choose() or line.text()))
    row = widgets.QHBoxLayout()
    row.addWidget(line)
    row.addWidget(button)
    return row
