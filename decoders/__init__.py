"""Real-time signal processing and classifiers: NumPy in, NumPy out."""

import hemoloop.recordings.moved  # noqa: F401  (it serves old import paths)
