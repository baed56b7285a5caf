import pytest

from hemoloop.recordings.errors import UserError
from hemoloop.recordings.options import read_toml


@pytest.mark.parametrize("version", ["1", '"1"', "1.0", "'1.0'"])
def test_the_version_may_be_typed_any_way(tmp_path, version):
    (tmp_path / "a.toml").write_text(f"format_version = {version}\nblocks = 2\n")
    assert read_toml(tmp_path / "a.toml") == {"blocks": 2}


@pytest.mark.parametrize("version", ["2", '"2"', '"one"', "1.5"])
def test_another_version_is_refused(tmp_path, version):
    (tmp_path / "a.toml").write_text(f"format_version = {version}\n")
    with pytest.raises(UserError, match="format_version"):
        read_toml(tmp_path / "a.toml")
