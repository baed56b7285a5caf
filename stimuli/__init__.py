"""What participants see and hear, and the worlds behind it."""

import hemoloop.recordings.moved  # noqa: F401  (it serves old import paths)
