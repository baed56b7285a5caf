"""After the session: statistics, verification and reports."""

import lazy_loader

import hemoloop.recordings.moved  # noqa: F401  (it serves old import paths)

# The public names are in __init__.pyi. Each is imported when it is first asked for.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
