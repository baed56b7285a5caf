"""Random recordings come back the same from every format."""

import numpy as np
import pytest
from device_files import OURS, THROUGH_MNE, made_up

from hemoloop.recordings.readers import read_recording


@pytest.mark.parametrize("write", OURS + THROUGH_MNE)
def test_samples_events_and_positions_come_back(tmp_path, write):
    for seed in range(8):
        (folder := tmp_path / f"Zoë's {seed}").mkdir()
        path, made = write(folder, made_up(seed))
        recording = read_recording(path)
        stream = recording.streams[0]
        np.testing.assert_allclose(stream.values, made.values, rtol=1e-6)
        np.testing.assert_allclose(stream.times, made.times, atol=1e-6)
        assert [event.code for event in recording.events] == made.codes.tolist()
        onsets = [event.onset for event in recording.events]
        np.testing.assert_allclose(onsets, made.frames / made.rate, atol=1e-4)
        if made.sources is not None:
            montage = stream.info.montage
            for role, places in ("source", made.sources), ("detector", made.detectors):
                read = [montage.optodes[getattr(pair, role)] for pair in montage.pairs]
                np.testing.assert_allclose(read, places, atol=1e-3)
        assert "Quill" not in repr(recording)
