"""The settings of the search."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import Field, field_validator, model_validator

from hemoloop.decoders.search_problems import SOLVED, Grid, Puzzle, read_tiles
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.options import Options


class SearchOptions(Options):
    problem: Literal["puzzle", "grid", "alternate"] = Field(
        "alternate", description="The problem to solve: puzzle, grid, or alternate (each in turn)"
    )
    puzzle_max_weight: float = Field(
        0.57,
        gt=0.5,
        lt=1,
        description="The heuristic's weight at full feedback on the 8-puzzle. Plain A* has 0.5",
    )
    grid_max_weight: float = Field(
        0.65,
        gt=0.5,
        lt=1,
        description="The heuristic's weight at full feedback on a grid. Plain A* has 0.5",
    )
    puzzle: str = Field(
        "",
        description='Your own 8-puzzle, such as "724 506 831". If empty, each block gets a new one',
    )
    puzzle_goal: str = Field(
        SOLVED, description="The solved puzzle, row by row, with 0 for the gap"
    )
    grid: str = Field(
        "",
        description="Your own grid, as rows of . (free), # (wall), S (start) and G (goal). If "
        "empty, each block gets a new one",
    )

    @field_validator("puzzle", "puzzle_goal", "grid", mode="before")
    @classmethod
    def _join_rows(cls, value: Any) -> Any:
        return "/".join(map(str, value)) if isinstance(value, list | tuple) else value

    @model_validator(mode="after")
    def _can_be_solved(self) -> SearchOptions:
        try:
            read_tiles(self.puzzle_goal)
            if self.puzzle:
                Puzzle(self.puzzle, self.puzzle_goal)
            if self.grid:
                Grid(self.grid)
        except UserError as error:
            raise ValueError(str(error)) from error
        for kind, own in ("puzzle", self.puzzle), ("grid", self.grid):
            if own and self.problem not in (kind, "alternate"):
                raise ValueError(
                    f'Your {kind} would not be used, since problem is "{self.problem}". '
                    f'Set problem = "{kind}", or remove the {kind}.'
                )
        return self
