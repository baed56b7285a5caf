"""The pictures and music that one child may be given."""

import re
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pydantic import Field, model_validator

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.options import Options, UserPath
from hemoloop.stimuli.affect.built_in import built_in_set
from hemoloop.stimuli.affect.manifest import Manifest, listed, participant_key, read_exclusions
from hemoloop.stimuli.affect.media import Kind, Stimulus, words
from hemoloop.stimuli.sound import Clip

GROUPS: tuple[tuple[Kind, str], ...] = (
    ("picture", "positive"), ("picture", "negative"), ("picture", "neutral"),
    ("music", "positive"), ("music", "negative"),
)  # fmt: skip
# OASIS was made for adults. These themes were picked by a model from their names alone.
ADULT_THEMES = (
    "alcohol", "animal carcass", "bar", "bdsm", "bloody", "car accident", "car crash",
    "child labor", "dead", "dog attack", "dummy", "explosion", "feces", "gun", "hangover", "injury",
    "kkk", "knife", "massage", "neonazi", "nude", "plane crash", "scary face", "severed",
    "shooting", "shot", "skinhead", "soldier", "surgery", "torture", "tumor", "war", "weapon",
)  # fmt: skip
_THUMBNAIL_PX = 32


class StimulusOptions(Options):
    manifest: UserPath | None = Field(
        None,
        description="A table of your files, with valence and arousal. If unset, the built-in set",
    )
    folder: UserPath | None = Field(
        None,
        description="The folder that holds the manifest's files, if it is not the manifest's own",
    )
    music: UserPath | None = Field(
        None, description="A second manifest, if your music is listed apart from your pictures"
    )
    scale: tuple[float, float] | None = Field(
        None,
        description="The lowest and highest possible rating. If unset, 1 to 9, or 1 to 7 for OASIS",
    )
    music_scale: tuple[float, float] | None = Field(
        None, description="The lowest and highest possible rating in the music's manifest"
    )
    emotional_from: float = Field(
        0.25,
        gt=0,
        le=1,
        description="A stimulus is positive or negative if its valence is at least this far from "
        "0, on a scale of -1 to 1",
    )
    neutral_within: float = Field(
        0.15,
        ge=0,
        description="A picture is neutral if its valence is within this of 0, on a scale of -1 to 1",
    )
    exclude: tuple[str, ...] = Field(
        (), description="Stimuli with any of these words in their name or tags are left out"
    )
    exclusions: UserPath | None = Field(
        None, description="A table that lists such words for each child"
    )
    skip_missing: bool = Field(
        False,
        description="Whether to skip rows whose file is missing, instead of refusing to start",
    )
    loop_music: bool = Field(
        False,
        description="Whether to repeat music that is shorter than a trial, instead of refusing it",
    )
    music_level: float = Field(
        0.1, gt=0, le=0.5, description="The RMS level of every music excerpt, where 1 is full scale"
    )
    noise_level: float = Field(
        0.05, ge=0, le=0.5, description="The RMS level of the brown noise, where 1 is full scale"
    )

    @model_validator(mode="before")
    @classmethod
    def _splits_words(cls, data: Any) -> Any:
        if isinstance(data, dict) and isinstance(data.get("exclude"), str):
            return data | {"exclude": listed(data["exclude"])}
        return data

    @model_validator(mode="after")
    def _is_consistent(self) -> "StimulusOptions":
        if any(scale and scale[0] >= scale[1] for scale in (self.scale, self.music_scale)):
            raise ValueError("give a scale as [lowest, highest], such as [1, 9].")
        if self.neutral_within >= self.emotional_from:
            raise ValueError("neutral_within must be less than emotional_from.")
        if self.folder and not self.manifest:
            raise ValueError("folder needs a manifest: a table with its files' ratings.")
        return self

    def category(self, stimulus: Stimulus) -> str | None:
        if abs(stimulus.valence) >= self.emotional_from:
            return "positive" if stimulus.valence > 0 else "negative"
        return "neutral" if abs(stimulus.valence) <= self.neutral_within else None


class StimulusSet:
    """Making one reads every file it may use, so that a bad one is refused before the session."""

    def __init__(
        self, options: StimulusOptions, participant: str, trial_s: float, per_trial: int,
        warn: Callable[[str], None],
    ) -> None:  # fmt: skip
        self.options, self._trial_s, self._warn = options, trial_s, warn
        self._missing: dict[Stimulus, UserError] = {}
        self._adult: set[Stimulus] = set()
        self.built_in: list[str] = []
        """The groups that come from the built-in set, such as `positive music`."""
        offered = self._offered()
        self.exclusions = list(options.exclude)
        if options.exclusions:
            self.exclusions += read_exclusions(options.exclusions, participant, warn)
        excluded = {own for phrase in self.exclusions for own in self._matching(phrase, offered)}
        excluded |= self._adult | {s for s in offered if participant_key(participant) in s.not_for}
        self.excluded = [stimulus.name for stimulus in offered if stimulus in excluded]
        allowed = self._present([stimulus for stimulus in offered if stimulus not in excluded])
        self.groups = {group: self._among(allowed, group) for group in GROUPS}
        for (kind, category), own in self.groups.items():
            if len(own) < (needed := per_trial if kind == "picture" else 1):
                raise UserError(
                    f"{options.manifest or options.music or 'The built-in set'} leaves {participant} "
                    f"{len(own)} {group_name((kind, category))}, and a trial needs {needed}. Add more, "
                    "exclude fewer, or check stimuli.scale and stimuli.emotional_from."
                )
        files = [s for own in self.groups.values() for s in own if isinstance(s.source, Path)]
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(self._check, files))

    def excerpt(self, music: Stimulus) -> Clip:
        return music.excerpt(self._trial_s, self.options.music_level, self.options.loop_music)

    def describe(self) -> dict[str, Any]:
        """For the run's log."""
        return {
            "counts": {group_name(group): len(own) for group, own in self.groups.items()},
            "built_in": self.built_in,
            "exclusions": self.exclusions,
            "excluded": self.excluded,
        }

    def _offered(self) -> list[Stimulus]:
        """The lab's own stimuli. The built-in ones stand in for music or pictures it has none of."""
        options, own = self.options, []
        if options.manifest:
            own += self._read(Manifest(options.manifest, options.folder, options.scale))
        if options.music:
            own += self._read(Manifest(options.music, None, options.music_scale))
        kinds = {stimulus.kind for stimulus in own}
        lacking = [
            group
            for group in GROUPS
            if group[0] not in kinds or (group[1] == "neutral" and not self._among(own, group))
        ]
        self.built_in = [group_name(group) for group in lacking]
        if own and lacking:
            self._warn(
                f"The manifest has no {' or '.join(self.built_in)}, so the built-in set gives them."
            )
        return own + [s for group in lacking for s in self._among(built_in_set(), group)]

    def _read(self, manifest: Manifest) -> list[Stimulus]:
        self._missing |= manifest.missing
        for warning in manifest.warnings:
            self._warn(warning)
        if manifest.is_oasis:
            self._adult |= {s for s in manifest.stimuli if any(map(s.matches, ADULT_THEMES))}
            self._warn(
                f"OASIS was made for adults. {len(self._adult)} pictures were left out by their "
                "names alone, so look through the rest with `hemoloop stimuli` before a child does."
            )
        return manifest.stimuli

    def _matching(self, phrase: str, stimuli: Sequence[Stimulus]) -> list[Stimulus]:
        found = [stimulus for stimulus in stimuli if stimulus.matches(phrase)]
        partly = [s.name for s in stimuli if phrase.casefold() in s.name.casefold()]
        if kept := [name for name in partly if name not in {s.name for s in found}]:
            self._warn(
                f"Exclusions match whole words, so '{phrase}' leaves {len(kept)} in, such as "
                f"{', '.join(kept[:3])}."
            )
        if found or kept:
            return found
        # A slip of the keyboard must not show a child what they fear.
        text = " ".join(f"{stimulus.name} {stimulus.tags}" for stimulus in stimuli).casefold()
        spelt = {words(word): word for word in sorted(set(re.findall(r"[^\W\d_]+", text)))}
        for near in get_close_matches(words(phrase), spelt, n=1, cutoff=0.8):
            raise UserError(
                f"The exclusion '{phrase}' matches no stimulus. Did you mean '{spelt[near]}'? "
                "Correct it, or remove it."
            )
        self._warn(f"The exclusion '{phrase}' matches no stimulus's name or tags.")
        return []

    def _present(self, stimuli: list[Stimulus]) -> list[Stimulus]:
        absent = [self._missing[stimulus] for stimulus in stimuli if stimulus in self._missing]
        if absent and not self.options.skip_missing:
            more = (
                f" The files of {len(absent) - 1} more rows are absent too." if absent[1:] else ""
            )
            raise UserError(f"{absent[0]}{more}")
        if absent:
            self._warn(f"{len(absent)} rows of the manifest have no file, and are left out.")
        return [stimulus for stimulus in stimuli if stimulus not in self._missing]

    def _among(self, stimuli: Sequence[Stimulus], group: tuple[Kind, str]) -> list[Stimulus]:
        found = (s for s in stimuli if (s.kind, self.options.category(s)) == group)
        return sorted(found, key=lambda stimulus: stimulus.name)

    def _check(self, stimulus: Stimulus) -> None:
        if stimulus.kind == "music":
            self.excerpt(stimulus)
        else:
            stimulus.picture(_THUMBNAIL_PX, _THUMBNAIL_PX)


def group_name(group: tuple[Kind, str]) -> str:
    return f"{group[1]} {'pictures' if group[0] == 'picture' else 'music'}"
