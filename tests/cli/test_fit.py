"""`fit` and `check`, listening to a band at the far end of an LSL stream."""

from far_ends import WornBand, unique, write_rig
from support import refusal, start


def test_fit_and_check_agree_that_a_cap_with_no_left_side_cannot_serve(tmp_path):
    with WornBand(unique("band"), dark=(1, 2, 3), loose=(4, 9, 10)) as band:
        rig = "--rig", write_rig(tmp_path, band.table()), "--protocol=anger"
        other_sides = "--set=asymmetry.left=[5,6]", "--set=asymmetry.right=[11,12]"
        commands = [
            start("fit", *rig, "--seconds=10"),
            start("check", *rig),
            start("check", *rig, *other_sides, "--seconds=2"),
        ]
        fit, check, brief = [command.communicate()[0] for command in commands]
    assert [command.returncode for command in commands] == [1, 1, 0], fit + check + brief
    for said in fit, check:
        assert "No signal: 1, 2, 3." in said and "No pulse: 4, 9, 10." in said
        assert "None of the left channels (1, 2, 3, 4) is good" in said
        assert "Look at source S1" in said and "Not ready" in said
    assert "listened too briefly" in brief and "Ready" not in brief and "Enough of" not in brief


def test_fit_refuses_a_rig_with_no_probe_and_settings_with_no_protocol(tmp_path):
    assert "[inputs.nirs]" in refusal("fit", "--rig", write_rig(tmp_path))
    assert "--protocol" in refusal("fit", "--rig=simulated", "--set=blocks=2")
