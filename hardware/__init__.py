"""Trigger outputs, signal inputs, rig files and simulated devices."""

import hemoloop.recordings.moved  # noqa: F401  (it serves old import paths)
