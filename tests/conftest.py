import contextlib
import gc
import os
import sys
import tempfile
import warnings

import pytest

from hemoloop.hardware import lsl
from hemoloop.session.devices.virtual_screen import virtual_screen

_cleanup = contextlib.ExitStack()


def pytest_configure(config):
    """Keeps every test, and every process it starts, off the network and the user's desktop."""
    lsl.use_network("loopback")
    os.environ["HEMOLOOP_HOME"] = _cleanup.enter_context(tempfile.TemporaryDirectory())
    # Else each of some hundreds of commands would compile the whole source again.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    os.environ["PYGLET_DEBUG_GL"] = "1"
    if sys.platform == "linux":
        os.environ["DISPLAY"] = _cleanup.enter_context(virtual_screen("3840x1080"))


def pytest_itemcollected(item):
    for mark in item.iter_markers("slow_for"):
        if item.callspec.id in mark.args:
            item.add_marker("slow")


def pytest_collection_finish():
    # Or the collector would search the imported libraries for garbage again and again.
    gc.freeze()
    gc.set_threshold(20_000)


def pytest_unconfigure(config):
    _cleanup.close()


@pytest.fixture(scope="module")
def open_stage():
    """Opens real windows: `open_stage("main", "view")`."""
    from hemoloop.stimuli.stage import Placement, Stage

    stages = []

    def open_with(*names, placements=None):
        stage = Stage(names or ("main",))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # PsychoPy's own imports raise deprecation warnings.
            stage.open(placements or [Placement()] * len(stage.names))
        stages.append(stage)
        return stage

    yield open_with
    for stage in stages:
        stage.close()


@pytest.fixture(scope="module")
def stage(open_stage):
    return open_stage()


@pytest.fixture(scope="session")
def qt_application():
    from PyQt6.QtWidgets import QApplication

    return QApplication.instance() or QApplication(["hemoloop"])


@pytest.fixture
def qt(qt_application):
    # An earlier test's window crashes Qt if it is collected while its events are handled.
    gc.collect()
    return qt_application
