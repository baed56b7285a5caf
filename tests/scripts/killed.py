"""The hemoloop command, killed outright FRAMES frames after its first block: FRAMES ARGUMENTS..."""

import sys

import psutil

from hemoloop.cli.main import main
from hemoloop.session.devices.log import SessionLog

frames_left, is_counting, entry = int(sys.argv.pop(1)), False, SessionLog.entry


def note_the_first_block(log, kind, /, **fields):
    global is_counting
    entry(log, kind, **fields)
    if kind == "block_end" and not is_counting:
        log.writer.flush()
        is_counting = True


def count_a_frame(log):
    global frames_left
    frames_left -= is_counting
    if frames_left == 0:
        psutil.Process().kill()


SessionLog.entry, SessionLog.watch_disk = note_the_first_block, count_a_frame
main()
