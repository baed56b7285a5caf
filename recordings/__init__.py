"""Stream and event types, the run folder's format, and file readers."""

import hemoloop.recordings.moved  # noqa: F401  (it serves old import paths)
