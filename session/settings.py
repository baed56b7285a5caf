"""What every protocol's settings begin with."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field

from hemoloop.hardware.simulation.participant import SimulatorOptions
from hemoloop.recordings.options import Model, Options, assignment, merge, read_toml, validate

Seconds = Annotated[float, Field(gt=0, le=3600)]
"""The type of a setting that is a duration: above 0, and at most an hour."""


class BaseText(Options):
    """What the participant reads. A first line that starts with `# ` is a heading."""

    go_on: str = "Press the space bar to go on"
    type_answer: str = "Type your answer, then press Enter"
    give_rating: str = "Choose with the number or arrow keys, then press Enter"
    practice: str = "# Practice {number} of {total}\nStart when you are ready."
    block: str = "# Round {number} of {total}\nTake a moment. Start when you are ready."
    paused: str = "# A short pause\nPlease stay as you are. We will go on in a moment."
    fitting: str = "# Getting ready\nSit comfortably and relax while we check the sensors."
    closing: str = "# All done\nThank you for taking part. Please wait for the experimenter."


class BaseSettings(Options):
    """What a script's settings subclass. Each field is a setting, with a type and a default."""

    closing_s: Seconds = Field(3.0, description="How long the closing screen stays")
    codes: dict[str, Annotated[int, Field(ge=0, le=255)]] = Field(
        {}, description="Trigger codes to change, by trial type; 0 sends none"
    )
    text: BaseText = BaseText()
    simulator: SimulatorOptions = SimulatorOptions()

    def reword(self, **texts: Any) -> None:
        """For a validator: gives other defaults to the texts that the lab has left as they were."""
        fields = type(self.text).model_fields
        unchanged = {k: v for k, v in texts.items() if getattr(self.text, k) == fields[k].default}
        vars(self)["text"] = self.text.model_copy(update=unchanged)


def load_settings(
    model: type[Model], base: Mapping[str, Any], file: Path | None, changes: Sequence[str]
) -> Model:
    """The defaults, then `base`, then the file, then each KEY=VALUE."""
    data = merge(base, read_toml(file)) if file else dict(base)
    for change in changes:
        data = merge(data, assignment(model, change))
    where = f"Settings ({file})" if file else "Settings"
    return validate(model, data, where, file.resolve().parent if file else Path())


def flatten(settings: BaseModel, prefix: str = "") -> Iterator[tuple[str, Any, str]]:
    """Each setting's dotted name, value and description."""
    values = settings.model_dump(mode="json")
    for name, field in type(settings).model_fields.items():
        if isinstance(group := getattr(settings, name), BaseModel):
            yield from flatten(group, f"{prefix}{name}.")
        else:
            yield prefix + name, values[name], field.description or ""


def fill(text: str, **values: object) -> str:
    """Puts values in for {names}. Other braces in a lab's text stay as they are."""
    for name, value in values.items():
        text = text.replace(f"{{{name}}}", str(value))
    return text
