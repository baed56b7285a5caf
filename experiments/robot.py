"""Robot navigation by four-class motor imagery (Batula, Kim and Ayaz 2017).

On two days the participant moves, and imagines moving, each hand and foot. The best of 300
pipelines is trained on those days. On the third, imagery steers a virtual and then a physical robot
to the green cube in each of three rooms.
"""

from collections.abc import Iterator
from typing import Any

from hemoloop.analysis import ROBOT
from hemoloop.decoders.motor import (
    MOVE_OF,
    Course,
    MotorDecision,
    TrialCutter,
    cutter_for,
    motor_channels,
)
from hemoloop.hardware import MotorParticipant
from hemoloop.session import Protocol, Session, fill
from hemoloop.session.robot import TASKS, RobotSettings, Trainer, open_robot
from hemoloop.stimuli import Layers
from hemoloop.stimuli.robot import ControlScreens, TrainingScreens

REPORT_KEYS = {"left": "left_hand", "up": "left_foot", "down": "right_foot", "right": "right_hand"}


def run(session: Session, settings: RobotSettings) -> None:
    cutter = cutter_for(session.signal().info, settings.decoding, settings.task_s)
    if session.number <= settings.training_days:
        training_day(session, settings)
    else:
        control_day(session, settings, cutter)


def training_day(session: Session, settings: RobotSettings) -> None:
    text, screens = settings.text, TrainingScreens(session.stage, settings.text, TASKS)
    lengths = {"executed": settings.executed_trials, "imagined": settings.imagined_trials}
    modes = [mode for mode, trials in lengths.items() if trials] * settings.rounds

    session.instruct(*text.training)
    for block in session.blocks(len(modes), breaks=False):
        mode = modes[block.index]
        page = text.executed_run if mode == "executed" else text.imagined_run
        session.instruct(fill(page, number=block.index + 1, total=len(modes)), name="break")
        # The order differs between days, or drift could pass for imagery.
        rng = session.rng(f"session {session.number}, block {block.number}")
        tasks = rng.permutation(TASKS * (lengths[mode] // len(TASKS))).tolist()
        for task in session.trials(tasks):
            session.epoch("rest", settings.rest_s, screens.rest)
            session.epoch("cue", settings.cue_s, screens.cue(task), mode=mode, task=task)
            session.epoch("task", settings.task_s, screens.task(task, mode), mode=mode, task=task)
            session.epoch("notice", settings.notice_s, screens.notice)


def control_day(session: Session, settings: RobotSettings, cutter: TrialCutter) -> None:
    text, rooms, trainer = settings.text, settings.course, Trainer(session, settings)
    robots = [open_robot(name, session, settings) for name in settings.robots]
    screens = ControlScreens(session.stage, text)
    session.preload("scipy.signal")
    model = trainer.model()

    is_goal_behind = any(room.needs_reversing for room in rooms)
    session.instruct(*text.control, *[text.behind] * is_goal_behind)
    for robot in robots:
        for trial in range(1, settings.control_trials + 1):
            course = Course.after(rooms, session.kept(f"{robot.name}_step")[: trial - 1])
            if course.is_over:
                break
            where: dict[str, Any] = {"robot": robot.name, "room": course.number}
            # Choosing and moving are a block each, so that a run killed during a move resumes with
            # the trial's decision, and asks the robot what became of that move.
            for _ in block_of_trial(session, trial):
                if trial == 1:
                    session.instruct(getattr(text, robot.name), name="break")
                robot.prepare(course)
                session.epoch("rest", settings.rest_s, Layers(screens.rest, robot.view))
                session.epoch("cue", settings.cue_s, Layers(screens.cue, robot.view), **where)
                task = session.epoch(
                    "task", settings.task_s, Layers(screens.task, robot.view),
                    mode="imagined", best_move=course.best_move, **where,
                )  # fmt: skip
                report = session.choose("report", Layers(screens.report, robot.view), REPORT_KEYS)
                decoder = MotorDecision(model=model, onset=task.onset, task_s=settings.task_s)
                reading = session.decide("limb", decoder, cutter.span(session.signal(), task.onset))
                limbs = {"task": report.value, "predicted": reading.get("predicted")}
                session.keep(f"{robot.name}_choice", limbs)
            for _ in block_of_trial(session, trial):
                choice = session.kept(f"{robot.name}_choice")[trial - 1]
                step = where | choice | {"move": MOVE_OF.get(choice["predicted"])}
                contact = robot.move(course, trial, screens.obeys[choice["predicted"]], **step)
                if outcome := {"green": "won", "red": "lost"}.get(contact):
                    page = Layers(screens.outcomes[outcome], robot.view)
                    session.epoch(outcome, settings.outcome_s, page, **where)
                poses = {"from": course.pose, "to": course.room.step(course.pose, step["move"])}
                session.keep(f"{robot.name}_step", step | poses | {"contact": contact})


def block_of_trial(session: Session, trial: int) -> Iterator[int]:
    for _ in session.blocks(1, breaks=False):
        yield from session.trials([trial], first=trial)


PROTOCOL = Protocol(
    name="robot",
    title="Robot navigation",
    source="Batula, Kim and Ayaz (2017)",
    settings=RobotSettings,
    run=run,
    analysis=ROBOT,
    codes={"rest": 10, "cue": 11, "task": 12, "notice": 13, "report": 14, "move": 15}
    | {"won": 16, "lost": 17},
    screens=lambda s, session: ("view", "main") if session > s.training_days else ("main",),
    event_columns={
        "mode": "Whether the movement was executed or imagined",
        "task": "The cued task, or on a move, the one that the participant reported",
        "robot": "Virtual or physical",
        "room": "Counted from 1 for each robot",
        "best_move": "The first move of a shortest route, which the participant is not told",
        "predicted": "The task that the classifier chose",
        "move": "What the robot was told: forward, back, left or right",
        "expected": "The cube that a physical robot would touch if every move were exact",
    },
    feedback_channels=lambda info, s: motor_channels(info, s.decoding),
    participant=MotorParticipant,
    short={
        "rounds": 1,
        "executed_trials": 0,
        "imagined_trials": 5,
        "rest_s": 2,
        "control_trials": 2,
        "rooms": [[".....", "....R", "..G..", ".....", "..^.."]],
        "closing_s": 2,
        "simulator": {"reading_s": 1.5},
    },
    duration_s=RobotSettings.duration_s,
    demo_session=3,
)

if __name__ == "__main__":
    PROTOCOL.main()
