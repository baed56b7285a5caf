"""What opening the console costs the participant's screen."""

from collections.abc import Iterator

from benchmarks import lab
from benchmarks.harness import Result
from benchmarks.late_frames import late_percents


def measure() -> Iterator[Result]:
    with lab.lab() as folder:
        opened, closed = late_percents(folder, "anger", ("session", True), ("session", False))
    yield Result(
        "Late frames in anger `feedback`, with the console",
        f"{opened:.2f}%",
        f"without it: {closed:.2f}%",
        "under 1 point more",
        bool(opened - closed < 1),
    )
