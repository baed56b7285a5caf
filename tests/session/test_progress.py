import pytest
from support import run_fast

from hemoloop.recordings.run import Run
from hemoloop.session.console.progress import Progress
from hemoloop.session.protocol import built_in_protocols, find_protocol


@pytest.mark.parametrize("name", list(built_in_protocols()))
def test_the_bar_fills_as_the_session_ends(name, tmp_path):
    protocol, run = find_protocol(name), Run(run_fast(name, tmp_path, pilot=True))
    progress = Progress()
    for entry in run.entries("event"):
        progress.take(entry)
    settings = protocol.settings.model_validate(run.meta["settings"])
    done_s = progress.done_s(float("inf")) - settings.closing_s
    assert done_s == pytest.approx(protocol.duration_s(settings, 1), rel=0.1)
