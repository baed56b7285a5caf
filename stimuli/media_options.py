"""The settings by which a lab's own pictures or videos become a protocol's feedback."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from hemoloop.recordings.options import Options, UserPath
from hemoloop.stimuli.own_media import Follows, picture_or_video
from hemoloop.stimuli.scene import Scene
from hemoloop.stimuli.stage import Stage


def _one_or_more(files: Any) -> Any:
    return [files] if isinstance(files, str | Path) else files


class MediaOptions(Options):
    """A group of settings that names a lab's own pictures or videos, and how they follow feedback."""

    files: Annotated[tuple[UserPath, ...], BeforeValidator(_one_or_more)] = Field(
        (),
        description="Your own pictures or videos to show as the feedback. Blocks take them in turn",
    )
    follows: Follows = Field(
        "opacity",
        description="What grows as feedback rises: the picture's opacity, transparency or size",
    )
    floor: float = Field(
        0.0,
        ge=0,
        lt=1,
        description="How much of that opacity, transparency or size is left at zero feedback, as "
        "a share",
    )
    size: float = Field(
        0.75, gt=0, le=1, description="The share of the screen that the picture or video may fill"
    )

    def scenes(self, stage: Stage) -> Sequence[Scene]:
        """One for each file. Make them before the first screen, so that a bad file refuses the run."""
        look = self.model_dump(include={"follows", "floor", "size"})
        return [picture_or_video(stage, file, **look) for file in self.files]
