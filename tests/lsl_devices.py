"""LSL devices that send exactly what a test tells them to, and our input on the other end."""

import contextlib

import numpy as np
from far_ends import unique
from support import ListLog, wait_for

from hemoloop.hardware import lsl
from hemoloop.hardware.clock import RealClock
from hemoloop.hardware.inputs.input import Socket
from hemoloop.hardware.inputs.lsl_stream import LslStream


def connect(log=None, socket="nirs", earlier=None, **options):
    plug = Socket(socket, RealClock(), log or ListLog(), None, socket == "nirs", earlier)
    return contextlib.closing(LslStream(**options).open(plug))


def take(stream, count=3):
    chunks = []
    wait_for(lambda: chunks.append(stream.read(0.1)) or sum(len(t) for t, _ in chunks) >= count)
    return [np.concatenate(part) for part in zip(*(c for c in chunks if len(c[0])), strict=True)]


def read_until(stream, condition):
    """The values that came meanwhile."""
    chunks = []
    wait_for(lambda: chunks.append(stream.read(0.1)[1]) or condition())
    return np.concatenate(chunks)


def add_channels(desc, channels):
    parent = desc.append_child("channels")
    for fields in channels:
        node = parent.append_child("channel")
        for key, value in fields.items():
            node.append_child_value(key, str(value))


def marker_outlet(form="string", labels=("marker",), kind="Markers", rate=0, name=None):
    pylsl, name = lsl.library(), name or unique("program")
    info = pylsl.StreamInfo(name, kind, len(labels), rate, form, name)
    add_channels(info.desc(), [{"label": label} for label in labels])
    return name, pylsl.StreamOutlet(info)
