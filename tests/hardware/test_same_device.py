"""Whose signal it is. Each person's device sends one value, so a mix-up shows."""

import time
from types import SimpleNamespace

import numpy as np
import pytest
from far_ends import Sender, unique
from lsl_devices import add_channels, connect, read_until, take
from support import ListLog

from hemoloop.hardware import lsl
from hemoloop.hardware.inputs.lsl_identity import EarlierDevice, Identity, SameDevice
from hemoloop.recordings.errors import UserError

OURS, THEIRS = 1, 2


class Device(Sender):
    def __init__(self, name, person, source_id, labels="ab"):
        self.source_id, self.labels = source_id, labels
        super().__init__(name, 2, rate=20)
        self.alter = lambda sample: np.full(2, person)

    def switch_on(self):
        pylsl = lsl.library()
        info = pylsl.StreamInfo(*self._header, self.source_id)
        add_channels(info.desc(), [{"label": label} for label in self.labels])
        self._due, self._outlet = pylsl.local_clock(), pylsl.StreamOutlet(info)


def said(log, words):
    return lambda: any(words in warning for warning in log.warnings)


# One id for every device is what liblsl's own recovery would fall for.
@pytest.mark.parametrize(("our_id", "their_id"), [("2118", "2240"), ("NIRStar",) * 2, ("", "")])
def test_the_next_rooms_device_is_not_taken_while_ours_is_off(our_id, their_id):
    name, log = unique("Aurora"), ListLog()
    with (
        Device(name, OURS, our_id) as ours,
        connect(log, name=name) as stream,
        Device(name, THEIRS, their_id),
    ):
        later = time.monotonic() + 0.3
        before = read_until(stream, lambda: time.monotonic() > later)
        ours.switch_off()
        meanwhile = read_until(stream, said(log, "It is not recorded as 'nirs'"))
        ours.switch_on()
        after = take(stream, 5)[1]
    assert (np.concatenate([before, meanwhile, after]) == OURS).all()
    assert len(log.warnings) == 1


def test_a_restart_must_bring_the_same_columns_and_a_new_id_is_warned_of():
    name, log = unique("Aurora"), ListLog()
    with Device(name, OURS, "first") as ours, connect(log, name=name) as stream:
        ours.switch_off()
        read_until(stream, lambda: log.entries[-1]["kind"] == "disconnected")
        ours.labels = "ba"
        ours.switch_on()
        assert not len(read_until(stream, said(log, "came back with other columns")))
        ours.labels, ours.source_id = "ab", "second"
        ours.switch_on()
        take(stream)
    assert "its source_id is now 'second'" in log.warnings[-1]


def seen(uid, host="pc1", source_id="NIRStar"):
    """Another host's name cannot be had on loopback."""
    return SimpleNamespace(uid=lambda: uid, hostname=lambda: host, source_id=lambda: source_id)


def test_another_computer_is_another_device_and_stays_so_through_its_own_restart():
    same = SameDevice(Identity("pc1", "NIRStar"), "ours", 0.0)
    assert same.candidates([seen("a", host="PC2")]) == []
    again, stranger = seen("b", host="PC1"), seen("c", source_id="other")
    assert same.candidates([stranger, again]) == [again]
    same.note_another(stranger)
    assert same.candidates([seen("d", source_id="other")]) == []


def test_a_resumed_run_picks_its_own_device_and_refuses_another():
    name, first = unique("Aurora"), ListLog()
    with Device(name, OURS, "2118") as ours:
        with connect(first, name=name):
            identity = Identity.logged(first.entries[0])
        with Device(name, THEIRS, "2240"):
            time.sleep(0.1)
            earlier = EarlierDevice(identity, time.time())
            with connect(earlier=earlier, name=name) as stream:
                assert (take(stream)[1] == OURS).all()
            ours.switch_off()
            with pytest.raises(UserError, match=r'another person.*source_id = "2240"'):
                connect(earlier=earlier, name=name)


def test_a_device_that_has_moved_to_another_computer_resumes_once_the_rig_says_so():
    name, log = unique("Aurora"), ListLog()
    earlier = EarlierDevice(Identity("old-pc", "2118"), time.time())
    with Device(name, OURS, "2118"):
        with pytest.raises(UserError, match=r'host old-pc.*add host = "') as refusal:
            connect(earlier=earlier, name=name)
        host = str(refusal.value).split('"')[1]
        with connect(log, earlier=earlier, name=name, host=host):
            assert "Make sure that it is your participant's" in log.warnings[0]
