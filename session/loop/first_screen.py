"""The last steps before the first screen: sound, windows, refresh rate and the run's folder."""

import gc
import shutil
from collections.abc import Callable
from dataclasses import asdict
from datetime import datetime
from typing import Any

from hemoloop.recordings.errors import UserError, why
from hemoloop.session.devices.bench import Bench
from hemoloop.session.devices.log import say
from hemoloop.session.devices.versions import versions
from hemoloop.session.loop.frames import Frames
from hemoloop.session.loop.placing import in_words, placements, resolved
from hemoloop.session.loop.text_check import checked_text
from hemoloop.session.planning.earlier import Earlier
from hemoloop.session.planning.folder import new_folder
from hemoloop.session.planning.script import describe_script
from hemoloop.stimuli.basic import Badge, Message
from hemoloop.stimuli.monitors import monitors
from hemoloop.stimuli.photodiode import PhotodiodePatch
from hemoloop.stimuli.sound.speaker import NoSound

_LEAST_FREE_BYTES = 50_000_000


def open_run(bench: Bench, frames: Frames) -> None:
    plan = bench.plan
    if plan.earlier:
        _check_same_signals(bench, plan.earlier)
    if not bench.clock.is_virtual:
        _open_sound(bench, meanwhile=lambda: _open_windows(bench))
        if not bench.stage.is_open:
            _open_windows(bench)
        # A full collection of everything imported would cost several frames.
        gc.freeze()
        frames.measure(bench.stage, plan.rig.screen, bench.log)
    folder, counts_as = new_folder(plan)
    try:
        if (free := shutil.disk_usage(folder).free) < _LEAST_FREE_BYTES:
            folder.rmdir()
            raise UserError(
                f"Only {free / 1e6:.0f} MB is free at {plan.study}. Make room, or use --out."
            )
        bench.log.writer.open(folder, _description(bench, frames) | counts_as)
    except OSError as error:
        raise UserError(f"Cannot write in {folder}: {why(error)}. Choose another --out.") from error
    labels = f" ({', '.join(bench.labels)})" if bench.labels else ""
    say(f"Recording{labels} to {folder}")


def _check_same_signals(bench: Bench, earlier: Earlier) -> None:
    before, now = (", ".join(labels) or "real" for labels in (earlier.meta["labels"], bench.labels))
    if before != now:
        raise UserError(
            f"{earlier.folder} is {before}, and this run is {now}, so one cannot continue the "
            "other. Use the same rig, and the same choice of pilot."
        )
    for name, own in bench.inputs.items():
        stored = earlier.meta["streams"].get(name)
        labels = [channel.label for channel in own.signal.info.channels]
        if stored and [channel["label"] for channel in stored["channels"]] != labels:
            raise UserError(
                f"'{name}' has other columns than in {earlier.folder}, so the two cannot be joined. "
                "Set the device up as it was."
            )


def _open_windows(bench: Bench) -> None:
    rig, stage = bench.plan.rig, bench.stage
    if bench.labels:
        stage.overlays.append(Badge(stage, " · ".join(bench.labels).upper()))
    if rig.photodiode:
        stage.overlays.append(PhotodiodePatch(stage, rig.photodiode.corner, rig.photodiode.size))
    stage.open(placements(rig, stage.names), rig.screen.font)
    # The first page of text is slow to draw, and in some scripts that would be a pause's.
    Message(stage, bench.plan.settings.text.paused)
    with checked_text(bench):
        stage.prepare()
    bench.log.entry("screens", screens=resolved(stage), monitors=monitors())
    if rig.screen.fullscreen and len(stage.windows) > 1:
        say(f"Screens: {in_words(stage)}.")


def _open_sound(bench: Bench, meanwhile: Callable[[], None]) -> None:
    options = bench.plan.rig.sound
    if not bench.plan.protocol.plays_sound(bench.plan.settings):
        return
    try:
        bench.speaker.open(options.backend, options.device, meanwhile)
    except NoSound as error:
        if options.required:
            raise
        bench.log.warn(f"This run is silent. {error}")


def _description(bench: Bench, frames: Frames) -> dict[str, Any]:
    """session.json."""
    plan, protocol = bench.plan, bench.plan.protocol
    return {
        "protocol": protocol.name,
        "title": protocol.title,
        "source": protocol.source,
        "participant": plan.request.participant,
        "session": plan.request.session,
        "labels": bench.labels,
        "continues": plan.earlier and plan.earlier.folder.name,
        "blinded": bench.is_blinded,
        "started": datetime.now().astimezone().isoformat(timespec="seconds"),
        "clock": "virtual" if bench.clock.is_virtual else "lsl",
        "clock_start": bench.started,
        "seed": plan.seed,
        "seed_rule": plan.seed_rule,
        "settings": plan.settings.model_dump(mode="json"),
        "default_settings": protocol.settings.model_construct().model_dump(mode="json"),
        "codes": plan.codes,
        "rig": plan.rig.model_dump(mode="json"),
        "screen": frames.description,
        "sound": bench.speaker.description,
        "event_columns": bench.event_columns,
        "feedback_columns": protocol.feedback_columns,
        **describe_script(protocol),
        "versions": versions(),
        "streams": {name: asdict(own.signal.info) for name, own in bench.inputs.items()},
    }
