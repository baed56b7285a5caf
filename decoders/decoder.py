"""What makes a feedback value checkable."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, PrivateAttr, ValidationError

from hemoloop.decoders import origin
from hemoloop.recordings.cells import plain
from hemoloop.recordings.streams import Samples, Span

Reading = dict[str, Any]
"""A decoder's results, by name."""


@dataclass
class _Choices:
    made: dict[str, Any] = field(default_factory=dict)
    logged: Mapping[str, Any] | None = None
    """None unless the decoder was rebuilt from a log."""
    are_kept: bool = False
    """A program that calls `prepare` and `decode` itself may give them other samples each time."""


class Decoder(BaseModel):
    """A function of recorded samples and of its own fields, and of nothing else.

    The fields are logged, so `verify` can build the decoder again and call it on the same spans
    in the same order. Stored runs find a decoder by its class name and its file: keep the name and
    the fields stable. Attributes that begin with an underscore may cache work.
    """

    model_config = ConfigDict(frozen=True, extra="forbid")
    initial_value: ClassVar[float] = 0.0

    stream: str = "nirs"
    """The input that it decodes."""
    every_s: float = 0.0
    """The interval between feedback updates; 0 updates on each frame that has a new sample."""
    window_s: float | None = 0.0
    """How far back an update's span reaches: 0 is the newest sample, None the epoch's start."""
    _logged_choices: _Choices = PrivateAttr(default_factory=_Choices)

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        origin.register(cls)

    def prepare(self, samples: Samples) -> None:
        """Does once what every update needs, such as a baseline.

        In a live run it has a thread of its own, and feedback begins when it returns.
        """

    def decode(self, samples: Samples, span: Span) -> Reading:
        """Named results. For feedback, `value` is what is shown, and None or NaN holds it."""
        raise NotImplementedError

    def choose(
        self, name: str, rule: Callable[[], Any], unlogged: Callable[[], Any] | None = None
    ) -> Any:
        """What `rule` gives, such as a list of channels, in JSON's types. The choice is logged.

        It holds for one epoch or decision. `verify` takes it from the log, so the rule can be
        corrected later. `unlogged` is the rule of stored runs that did not log this choice.
        """
        choices = self._logged_choices
        if not (choices.are_kept and name in choices.made):
            if choices.logged is None:
                value = rule()
            else:
                value = choices.logged[name] if name in choices.logged else (unlogged or rule)()
            choices.made = choices.made | {name: plain(value)}
        return choices.made[name]

    def at_rest(self, samples: Samples, tested: Span) -> "Decoder | None":
        """This decoder as a report tries it on `tested`, the second half of its rest.

        A field that is a Span over those samples ends before them, so that they set no threshold.
        Give None if a value above `initial_value` is not a reward.
        """
        return remade(self, cut_before(self, tested))

    def describe(self) -> dict[str, Any]:
        return {
            "type": type(self).__name__,
            "origin": origin.origin_of(type(self)),
            "fields": self.model_dump(mode="json"),
            "choices": choices_of(self),
        }


def replaying(logged: Mapping[str, Any] | None = None) -> Decoder:
    """A stand-in for code that takes a decoder's choices. With none logged, today's rules choose."""
    decoder = Decoder()
    decoder._logged_choices = _Choices(logged=logged, are_kept=True)
    return decoder


def cut_before(decoder: Decoder, tested: Span) -> dict[str, Any]:
    """Its Span fields that run into `tested`, each ended where that begins."""
    return {
        name: Span(span.first, tested.first)
        for name, span in decoder
        if isinstance(span, Span) and span.first < tested.first < span.stop
    }


def remade(decoder: Decoder, changes: Mapping[str, Any], afresh: Collection[str] = ()) -> Decoder:
    """Unprepared, with some fields changed. It repeats its logged choices, less those `afresh`."""
    other = type(decoder).model_validate(dict(decoder) | dict(changes))
    logged = decoder._logged_choices.logged or {}
    other._logged_choices = _Choices(logged={k: v for k, v in logged.items() if k not in afresh})
    return other


def choices_of(decoder: Decoder) -> dict[str, Any]:
    return decoder._logged_choices.made


def begin(decoder: Decoder, samples: Samples) -> None:
    """Prepares a decoder for one more epoch or decision, in which it chooses afresh."""
    decoder._logged_choices = _Choices(logged=decoder._logged_choices.logged, are_kept=True)
    decoder.prepare(samples)


class FeedbackValues:
    """A decoder's readings as the participant gets them: a missing value holds the last one."""

    def __init__(self, decoder: Decoder, samples: Samples) -> None:
        self.decoder = decoder
        self._samples = samples
        self._value = decoder.initial_value
        begin(decoder, samples)

    def next(self, span: Span | None) -> Reading:
        """The reading for a span, or for None when the signal has stopped."""
        reading = {} if span is None else plain(self.decoder.decode(self._samples, span))
        held = reading.get("value") is None
        self._value = self._value if held else reading["value"]
        return reading | {"value": self._value, "held": int(held)}


def rebuild(
    description: Mapping[str, Any],
    script: Mapping[str, Any] | None = None,
    named: Path | None = None,
) -> Decoder:
    """The decoder that a log entry describes, with the choices that it made.

    `script` is the run's own, as session.json has it, and `named` a script that the user gave in
    its place. A lab's decoder must be loaded already: if it is not, this raises LookupError.
    """
    name, source = description["type"], description.get("origin")
    kind = origin.find(name, source, script, named)
    assert issubclass(kind, Decoder)
    try:
        decoder = kind.model_validate(description["fields"])
    except ValidationError as error:
        if source is None and script and not script["built_in"]:
            raise LookupError(name) from error  # Another class of that name wrote these fields.
        raise
    decoder._logged_choices = _Choices(logged=description.get("choices", {}))
    return decoder
