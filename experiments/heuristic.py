"""Heuristic search (Cavazza, Aranyi and Charles 2017; Charles, De Castro Martins and Cavazza 2020).

In each block the participant rests, and then urges on a weighted A* search while it runs. As left
prefrontal HbO rises above the right, the search grows greedier and a triangle narrows.
"""

from pydantic import Field, model_validator

from hemoloop.analysis import HEURISTIC
from hemoloop.decoders.asymmetry import AsymmetryAboveZero
from hemoloop.hardware import ForeheadParticipant
from hemoloop.session import BaseText, Protocol, Seconds, Session, fill
from hemoloop.session.asymmetry import (
    FEEDBACK_COLUMNS,
    AsymmetrySettings,
    Neurofeedback,
    Window,
    side_channels,
)
from hemoloop.stimuli import Caption, Fixation, Layers
from hemoloop.stimuli.search import PacedSearch, SearchOptions, Solution, Triangle, make_task

COUNTS = {
    "nodes": "Nodes that the steered search expanded",
    "plain_nodes": "Nodes that plain A* expands on the same problem",
    "nodes_saved": "plain_nodes − nodes",
    "cost": "Moves in the solution that was found",
    "plain_cost": "Moves in the shortest solution",
    "extra_cost": "cost − plain_cost",
}


class Text(BaseText):
    welcome: str = (
        "# Welcome\nThe computer is going to search for the solution to a problem. "
        "You can speed it up with your thoughts alone."
    )
    task: str = (
        "# In each round\n"
        "When you see the cross, relax.\n"
        "The triangle stands for all that the computer has to search. When it appears, urge the "
        "search on in your mind, as if cheering a runner. Your eagerness can narrow the triangle, "
        "after a few seconds.\n\n"
        "Keep still, and try not to frown or speak."
    )
    feedback: str = "Urge the search on"
    solved: str = "Solved"
    outcome: str = (
        "The bars count the positions searched. It took {cost} moves; the best is {plain_cost}."
    )
    blind_outcome: str = "This is the solution that was found"
    steered: str = "With you"
    plain: str = "Without you"


class Settings(AsymmetrySettings):
    practice_blocks: int = Field(
        3,
        ge=0,
        le=100,
        description="How many practice blocks come first. They are recorded, but left out of results",
    )
    blocks: int = Field(6, ge=1, le=1000, description="How many scored blocks follow the practice")
    rest_s: Seconds = Field(
        20.0, description="How long each block's rest lasts, in seconds. It is the block's baseline"
    )
    feedback_s: Seconds = Field(
        40.0, description="How long the participant urges the search on, in seconds"
    )
    recover_s: Seconds = Field(
        2.0, description="How long a cross is shown after feedback, in seconds"
    )
    solution_s: Seconds = Field(10.0, description="How long the solution is shown, in seconds")
    delay_s: float = Field(
        7.0,
        ge=0,
        description="The seconds left out at the start of feedback, for haemodynamic delay",
    )
    mapping_min_um: float = Field(0.0, description="The asymmetry at which feedback begins, in µM")
    mapping_max_um: float = Field(1.1, description="The asymmetry at which feedback is full, in µM")
    alpha: float = Field(
        0.05, gt=0, lt=1, description="The significance level of the published test, two-tailed"
    )
    search: SearchOptions = SearchOptions()
    text: Text = Text()

    @model_validator(mode="after")
    def _can_be_mapped(self) -> "Settings":
        self.check_windows(self.delay_s, "feedback_s")
        if self.mapping_max_um <= self.mapping_min_um:
            raise ValueError("mapping_max_um must be above mapping_min_um.")
        return self


def run(session: Session, settings: Settings) -> None:
    text, stage, loop = settings.text, session.stage, Neurofeedback(session, settings)
    mapping, is_blind = (settings.mapping_min_um, settings.mapping_max_um), loop.assignment.is_blind
    cross, triangle = Fixation(stage), Triangle(stage)
    solution = Solution(stage, settings.solution_s)
    urging = Layers(triangle, Caption(stage, text.feedback))

    session.instruct(text.welcome, text.task)
    for block in session.blocks(settings.blocks, practice=settings.practice_blocks):
        task = make_task(settings.search, session.rng(f"problem {block.index}"), block.index)
        triangle.search = search = PacedSearch(task, settings.feedback_s)
        rest = session.epoch("rest", settings.rest_s, show=cross)
        eagerness = loop.decoder(block, rest, Window(rest), after=rest, fixed_mapping=mapping)
        feedback = session.epoch("feedback", settings.feedback_s, show=urging, decoder=eagerness)
        session.epoch("recover", settings.recover_s, show=cross)
        record = search.finish()
        session.keep("search", loop.assignment.sealed(record, f"search {block.number}"))
        # With no feedback nothing is ever saved, so the counts would tell the condition.
        counts = {} if is_blind else {name: record[name] for name in COUNTS}
        caption = text.blind_outcome if is_blind else fill(text.outcome, **counts)
        solution.load(
            search, text.solved, caption, None if is_blind else (text.steered, text.plain)
        )
        kind = record["problem"]["kind"]
        session.epoch("solution", settings.solution_s, show=solution, problem=kind, **counts)
        effort = Window(feedback, drop_s=settings.delay_s)
        loop.judge(block, rest, Window(rest), effort, AsymmetryAboveZero, alpha=settings.alpha)


PROTOCOL = Protocol(
    name="heuristic",
    title="Heuristic search neurofeedback",
    source="Charles, De Castro Martins and Cavazza (2020)",
    settings=Settings,
    run=run,
    analysis=HEURISTIC,
    codes={"rest": 52, "feedback": 54, "recover": 55, "solution": 57},
    event_columns={"problem": "puzzle or grid"} | COUNTS,
    feedback_columns=FEEDBACK_COLUMNS,
    feedback_channels=side_channels,
    participant=ForeheadParticipant,
    duration_s=lambda s, _: (
        (s.practice_blocks + s.blocks) * (s.rest_s + s.feedback_s + s.recover_s + s.solution_s)
    ),
    short={
        "practice_blocks": 0,
        "blocks": 2,
        "rest_s": 4,
        "feedback_s": 18,
        "recover_s": 1,
        "solution_s": 6,
        "closing_s": 2,
        "simulator": {"reading_s": 2},
    },
)

if __name__ == "__main__":
    PROTOCOL.main()
