"""Rig and settings files as people save them."""

import pytest

from hemoloop.hardware.rig import load_rig
from hemoloop.recordings.errors import UserError
from hemoloop.session.settings import BaseSettings, load_settings

RIG = 'data_folder = \'données\'\n[[triggers]]\ndevice = "neurospec"\nport = "COM3"\n'
SETTINGS = 'closing_s = 5\n[text]\nclosing = """\n# Merci\nÀ bientôt"""\n'
NOTEPAD = {
    "UTF-8": lambda text: text.encode(),
    "UTF-8 with BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16 LE": lambda text: ("\ufeff" + text).encode("utf-16-le"),
    "UTF-16 BE": lambda text: ("\ufeff" + text).encode("utf-16-be"),
}


@pytest.mark.parametrize("save", NOTEPAD.values(), ids=NOTEPAD)
def test_files_saved_by_notepad(tmp_path, save):
    (rig := tmp_path / "rig.toml").write_bytes(save(RIG.replace("\n", "\r\n")))
    (file := tmp_path / "settings.toml").write_bytes(save(SETTINGS.replace("\n", "\r\n")))
    assert load_rig(str(rig)).data_folder == tmp_path / "données"
    assert load_rig(str(rig)).triggers[0].port == "COM3"
    assert load_settings(BaseSettings, {}, file, []).text.closing == "# Merci\nÀ bientôt"


def test_a_legacy_code_page_is_not_guessed(tmp_path):
    (rig := tmp_path / "rig.toml").write_bytes(RIG.encode("cp1252"))
    with pytest.raises(UserError, match=r"line 1.*Save the file as UTF-8"):
        load_rig(str(rig))


@pytest.mark.parametrize("path", [r"C:\Users\lab", r"D:\data", r"C:\temp\new", "C:\\"])
def test_bare_backslashes_get_a_message_that_says_how_to_write_the_path(tmp_path, path):
    (rig := tmp_path / "rig.toml").write_text(f'data_folder = "{path}"\n')
    with pytest.raises(UserError, match=r"single quotes.*forward slashes"):
        load_rig(str(rig))


@pytest.mark.parametrize(
    ("line", "advice"),
    [
        ("closing_s = 2,5", "with a point"),
        ("text.closing = “Bye”", "straight quotes"),
        ("closing_s\u00a0= 2", "non-breaking space"),
    ],
)
def test_other_slips_are_named(tmp_path, line, advice):
    (file := tmp_path / "settings.toml").write_text(line, encoding="utf-8")
    with pytest.raises(UserError, match=advice):
        load_settings(BaseSettings, {}, file, [])


def test_a_change_on_the_command_line_wins_over_the_file(tmp_path):
    (file := tmp_path / "settings.toml").write_text(SETTINGS, encoding="utf-8")
    settings = load_settings(BaseSettings, {}, file, ["closing_s=9", "text.go_on=12"])
    assert (settings.closing_s, settings.text.go_on) == (9, "12")
    assert settings.text.closing.startswith("# Merci")


def test_a_newer_format_is_refused(tmp_path):
    (rig := tmp_path / "rig.toml").write_text("format_version = 2")
    with pytest.raises(UserError, match="Update hemoloop"):
        load_rig(str(rig))
