"""Each protocol's demo in real time. They take a minute each, so they run only with `-m demo`."""

import pytest
from support import hemoloop

from hemoloop.recordings.run import find_runs
from hemoloop.session.protocol import built_in_protocols


@pytest.mark.demo
@pytest.mark.timeout(900)
@pytest.mark.parametrize("protocol", built_in_protocols())
def test_a_demo_ends_with_a_report_and_every_trigger_and_verifies(protocol, tmp_path):
    hemoloop("demo", protocol, "--out", tmp_path)
    run = find_runs(tmp_path)[-1]
    assert run.meta["ended"] == "completed" and run.meta["clock"] == "lsl"
    assert (run.folder / "report.html").stat().st_size > 10_000
    (box,) = run.entries("simulated_box")
    sent = [entry["row"]["code"] for entry in run.entries("event") if entry["row"]["code"]]
    assert [code for _, code in box["received"]] == sent and not run.entries("trigger_lost")
    assert "All agree" in hemoloop("verify", run.folder).stdout
