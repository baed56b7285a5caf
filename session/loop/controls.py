"""What the experimenter can do to a run that is going. Each action is logged."""

from hemoloop.recordings.errors import suggest
from hemoloop.session.devices.bench import Bench
from hemoloop.session.loop.timeline import Timeline


class Controls:
    """Called between frames. A pause or a repeat waits for a point at which no trial is cut."""

    def __init__(self, bench: Bench, timeline: Timeline) -> None:
        self.wants_pause = False
        self.repeatable: int | None = None
        """The block that is running, or in a break, the one before."""
        self.to_repeat: int | None = None
        self._bench, self._timeline = bench, timeline

    def pause(self) -> None:
        self.wants_pause = True
        self._log("pause")

    def go_on(self) -> None:
        self.wants_pause = False
        self._log("go_on")

    def repeat(self, block: int) -> None:
        if block != self.repeatable:
            self._bench.log.warn(f"Block {block} can no longer be repeated: the run has gone on.")
            return
        self.to_repeat = block
        self._log("repeat", repeats=block)

    def cancel_repeat(self) -> None:
        self.to_repeat = None
        self._log("cancel_repeat")

    def exclude(self, stream: str, channel: str, excluded: bool = True) -> None:
        """From the next sample on, decoders see NaN for an fNIRS pair or another stream's column.

        The recording keeps what the device sent.
        """
        signal = self._bench.inputs[stream].signal
        names = [own.pair or own.label for own in signal.info.channels]
        if channel not in names:
            self._bench.log.warn(f"There is no channel '{channel}'. {suggest(channel, names)}")
            return
        columns = [index for index, name in enumerate(names) if name == channel]
        sample = signal.exclude(columns, excluded)
        action = "exclude" if excluded else "include"
        self._log(action, stream=stream, channel=channel, columns=columns, sample=sample)

    def note(self, text: str) -> None:
        self._log("note", text=text)

    def stop(self) -> None:
        self._log("stop")
        self._timeline.stop_reason = "stopped"

    def _log(self, action: str, **fields: object) -> None:
        place = self._timeline.place
        self._bench.log.entry(
            "action", action=action, block=place["block"], trial=place["trial"], **fields
        )
