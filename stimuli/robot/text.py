"""Everything that the robot protocol says."""

from pydantic import Field

from hemoloop.recordings.options import Options


class RobotText(Options):
    training: tuple[str, ...] = Field(
        (
            "# Welcome\nToday the computer learns how your brain plans movements.\n"
            "Sit with your feet flat on the floor and your hands in your lap, palms up.",
            "# The tasks\nHand: curl and uncurl your fingers, as if squeezing a ball.\n"
            "Foot: raise and lower your toes, with the heel on the floor.\n"
            "Rest: relax, and keep still.\n\n"
            "A picture names the task. Begin when its ring turns green, about once a second, and "
            "go on until you see Stop.",
        ),
        description="The first pages of instructions on a training day",
    )
    executed_run: str = "# Part {number} of {total}: move\nThis time, really make each movement."
    imagined_run: str = (
        "# Part {number} of {total}: imagine\nThis time, keep quite still. Imagine how each "
        "movement feels, rather than how it looks."
    )
    executed: str = "Move"
    imagined: str = "Imagine"
    left_hand: str = "Left Hand"
    left_foot: str = "Left Foot"
    right_foot: str = "Right Foot"
    right_hand: str = "Right Hand"
    rest: str = "Rest"
    ready: str = "Get ready"
    stop: str = "Stop"

    learning: str = "The computer is learning from your training days"
    control: tuple[str, ...] = Field(
        (
            "# Welcome back\nToday you steer a robot by imagining movements. The other screen "
            "shows what it sees.\nReach the green cube with the ring. Avoid the red one with the "
            "cross.",
            "# Each step\nAt Free Choice, decide what the robot should do.\n"
            "At Imagine, keep still and imagine that hand or foot moving.\n"
            "Then tell us your choice with the arrow keys.\n\n"
            "The robot follows your brain signal, not the key, so it will make mistakes.",
        ),
        description="The first pages of instructions on the control day",
    )
    behind: str = Field(
        "# Behind you\nIf a room starts with no green cube in sight, the cube is behind the robot.\n"
        "Move back to reach it.",
        description="One more page of instructions, shown if a room is best won by moving back",
    )
    virtual: str = "# The virtual robot\nTake a moment. Start when you are ready."
    physical: str = "# The real robot\nYou will see through its camera. Start when you are ready."
    free_choice: str = "Free Choice"
    report: str = "Which did you imagine? Press its arrow key"
    forward: str = "Forward"
    back: str = "Back"
    left: str = "Turn left"
    right: str = "Turn right"
    obeys: str = "Detected: {task}"
    no_signal: str = "The signal was lost, so the robot waits"
    won: str = "# You reached the green cube\nWell done."
    lost: str = "# The robot touched the red cube\nThat ends this room."
    no_picture: str = "Waiting for the robot's camera"

    set_up: str = "# Room {number}\nPlease wait while the room is set up."
    put_right: str = "# One moment\nThe experimenter is checking the robot."
    continue_key: str = "Experimenter: press C when it is ready"
    judge: str = "One moment"
    judge_keys: str = "Experimenter: G touched green, R touched red, N neither"
