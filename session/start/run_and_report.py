"""Runs a protocol from its plan to its report."""

import contextlib
import itertools
import os
import sys
import time
import traceback
from collections.abc import Iterator
from pathlib import Path

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.run_writer import RunWriter
from hemoloop.session.console.link import ConsoleLink
from hemoloop.session.devices.bench import Bench
from hemoloop.session.devices.log import disk_advice, say
from hemoloop.session.devices.terminal import printing_in_background
from hemoloop.session.devices.virtual_screen import has_display, virtual_screen
from hemoloop.session.fitting.step import FittingStep
from hemoloop.session.loop.controls import Controls
from hemoloop.session.loop.timeline import Stopped, Timeline
from hemoloop.session.planning.plan import Plan, Request, make_plan
from hemoloop.session.planning.script import remember
from hemoloop.session.protocol import Protocol
from hemoloop.session.session import Session
from hemoloop.session.start.process import fine_timers, one_maths_thread, quick_start, responsive

_ENDINGS = {"escape": "Escape was pressed", "stopped": "it was stopped", "error": "of an error"}


class NoReport(UserError):
    """The run took place, so it must not be started again."""


def run_protocol(protocol: Protocol, request: Request, report: bool = True) -> Path:
    """Runs one session, and returns its folder. A UserError before the first screen leaves none."""
    plan = make_plan(protocol, request)
    for doubt in plan.doubts:
        say(f"Warning: {doubt}", sys.stderr)
    remember(protocol)
    has_console = plan.rig.console.show and has_display() and not request.fast
    with _display(plan), printing_in_background(), one_maths_thread():
        folder = _record(plan, has_console)
    if report:
        from hemoloop.analysis.report import report_run

        try:
            say(f"Report: {report_run(folder, analysis=protocol.declared_analysis)}")
        except UserError as error:
            raise NoReport(
                f"The run is saved, but has no new report. {error}\nTo write it: "
                f'hemoloop report "{folder}"'
            ) from error
    return folder


def _record(plan: Plan, has_console: bool) -> Path:
    bench = Bench(plan)
    timeline = Timeline(bench)
    controls = Controls(bench, timeline)
    fitting = FittingStep(bench)
    if console := ConsoleLink(bench, timeline, controls, fitting) if has_console else None:
        timeline.on_open.append(console.start)
    writer, ended = bench.log.writer, "error"
    try:
        with quick_start(timeline), bench, responsive(timeline), fine_timers():
            try:
                session = Session(bench, timeline, controls)
                for doubt in plan.doubts:
                    bench.log.entry("message", message=doubt)
                fitting.find_channels()
                timeline.on_open.append(
                    lambda: fitting.run(
                        timeline, session.message, bool(console and console.is_started)
                    )
                )
                plan.protocol.run(session, plan.settings)
                ended = "completed"
                session.finish()
                # A resumed run shows only some of its epochs.
                if bench.participant and not plan.earlier:
                    for doubt in bench.participant.doubts():
                        bench.log.warn(doubt)
            except Stopped as stop:
                ended = ended if ended == "completed" else str(stop)
            except BaseException as error:
                bench.log.entry("error", message=str(error), traceback=traceback.format_exc())
                raise
            finally:
                timeline.finish()
    finally:
        _save(writer, ended=ended, clock_end=bench.clock.now(), warnings=bench.log.warnings)
        if writer.folder and ended != "completed":
            cause = _ENDINGS.get(ended, _ENDINGS["stopped"])
            say(
                f"The run ended early, because {cause}. Everything up to then is in "
                f"{writer.folder}.\nTo continue it, start the same participant and session again, "
                "and tick Resume in the start dialog or add --resume."
            )
    assert writer.folder
    return writer.folder


def _save(writer: RunWriter, **ending: object) -> None:
    """What waits in memory is the only copy, so this does not return until it is on a disk."""
    for attempt in itertools.count():
        try:
            return writer.close(**ending)
        except OSError as error:
            if attempt == 0 and writer.folder:
                say(disk_advice(error, writer.folder), sys.stderr)
            time.sleep(1)


@contextlib.contextmanager
def _display(plan: Plan) -> Iterator[None]:
    if plan.request.fast or has_display():
        yield
        return
    if not plan.rig.simulate:
        raise UserError("There is no display for the participant. Start the run from the desktop.")
    with virtual_screen() as os.environ["DISPLAY"]:
        say("There is no display, so this runs on a virtual screen.")
        yield
