"""LSL keeps to this computer wherever hemoloop is installed, or else it does not start.

liblsl (src/api_config.cpp) falls back to lsl_api.cfg in the working folder before it falls back to
multicast. So a decoy there, itself on loopback, shows a fall-back without letting one happen.
"""

import os
import subprocess
import sys

import pytest

from hemoloop.hardware import lsl

LOOPBACK = lsl.LOOPBACK_CONFIG.read_text(encoding="utf-8")
PROGRAM = """
import pathlib, sys
from hemoloop.hardware import lsl
lsl.LOOPBACK_CONFIG = pathlib.Path(sys.argv[1])
{before}
pylsl = lsl.library()
outlet = pylsl.StreamOutlet(pylsl.StreamInfo("confined", source_id="confined"))
print("session", outlet.get_info().session_id())
"""
OLD_PYLSL = "import pylsl; vars(pylsl).pop('set_config_content', None)"


def with_session(name):
    return LOOPBACK.replace("[lab]", f"[lab]\nSessionID = {name}")


def said(folder, config, before=""):
    (folder / "lsl_api.cfg").write_text(with_session("decoy"), encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-c", PROGRAM.format(before=before), config], cwd=folder,
        env=os.environ | {"LSLAPICFG": str(config)}, capture_output=True,
    )  # fmt: skip
    return (done.stdout + done.stderr).decode(errors="replace")


@pytest.fixture
def config(tmp_path):
    (tmp_path / "山田 Łódź").mkdir()
    path = tmp_path / "山田 Łódź" / "loopback.cfg"
    path.write_text(with_session("ours"), encoding="utf-8")
    return path


@pytest.mark.parametrize("network", ["loopback", "lab"])
def test_a_path_may_have_letters_outside_the_code_page(tmp_path, config, network):
    assert "session ours" in said(tmp_path, config, f"lsl.use_network({network!r})")


def test_an_older_pylsl_is_confined_by_the_file_or_refused(tmp_path, config):
    expected = "Upgrade it" if sys.platform == "win32" else "session ours"
    assert expected in said(tmp_path, config, OLD_PYLSL)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [(lambda path: path.unlink(), "Cannot read"), (lambda path: path.write_bytes(b""), "damaged")],
)
def test_without_its_configuration_lsl_does_not_start(tmp_path, config, damage, cause):
    damage(config)
    text = said(tmp_path, config)
    assert cause in text and "session decoy" not in text
