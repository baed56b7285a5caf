import json
from dataclasses import replace

import pytest
from pydantic import BaseModel

from hemoloop.recordings import layout, models
from hemoloop.recordings.errors import UserError
from hemoloop.recordings.montage import fnir_16, hitachi
from hemoloop.recordings.run import Run

MONTAGE = hitachi(3, 5)


class Gain(BaseModel):
    gain: float


def add_run(study, session, *labels, continues=None):
    folder = layout.new_run_folder(layout.protocol_folder(study, "p1", session, "valence"))
    meta = {"format_version": 1, "settings": {}, "labels": labels, "continues": continues}
    (folder / layout.SESSION).write_text(json.dumps(meta))
    return folder


def save(folder, gain, labels=()):
    model = models.StoredModel(
        protocol="valence", participant="p1", session=1, labels=labels, trained_on=(),
        montage=MONTAGE, parameters={"gain": gain},
    )  # fmt: skip
    return models.save_model(folder, model)


def usable(study, *labels, up_to=9, **options):
    runs = models.training_runs(study, "p1", "valence", up_to, labels, lambda run: True, **options)
    return [models.run_name(run.folder) for run in runs]


def test_no_model_is_overwritten_and_the_newest_is_found(tmp_path):
    folder = add_run(tmp_path, 1)
    paths = [save(folder, gain) for gain in range(101)]
    assert models.load_model(paths[0], Gain)[1].gain == 0
    stored, found = models.find_model([Run(folder), Run(add_run(tmp_path, 2))], Gain, (), MONTAGE)
    assert (found.gain, stored.montage) == (100, MONTAGE)


def test_rehearsals_never_train_a_real_session(tmp_path):
    for labels in ["simulated"], ["pilot"], ["replayed"]:
        add_run(tmp_path, 1, *labels)
    with pytest.raises(
        UserError, match=r"run-01 is simulated.*run-02 is pilot.*run-03 is replayed"
    ):
        usable(tmp_path)
    assert usable(tmp_path, "pilot") == ["ses-1/run-02"]
    folder = add_run(tmp_path, 1)
    assert usable(tmp_path) == ["ses-1/run-04"]
    assert usable(tmp_path, "simulated") == ["ses-1/run-01"]
    save(folder, 1, ("simulated",))
    with pytest.raises(UserError, match="learnt from simulated data"):
        models.find_model([Run(folder)], Gain, (), MONTAGE)


def test_later_resumed_and_left_out_runs(tmp_path):
    add_run(tmp_path, 1)
    add_run(tmp_path, 1, continues="run-01")
    add_run(tmp_path, 2)
    assert usable(tmp_path, up_to=1) == ["ses-1/run-02"]
    assert usable(tmp_path, leave_out=["ses-1/run-01"]) == ["ses-2/run-01"]
    with pytest.raises(UserError, match="Did you mean 'ses-2/run-01'"):
        usable(tmp_path, leave_out=["ses-2/run-1"])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:200], "is damaged"),
        (lambda text: "[]", "is damaged"),
        (lambda text: text.replace('"gain"', '"loss"'), r"is damaged \(gain"),
        (
            lambda text: text.replace('"format_version": 1', '"format_version": 2'),
            "has format version 2",
        ),
    ],
)
def test_a_damaged_or_newer_file_is_named(tmp_path, spoil, message):
    path = save(tmp_path, 1)
    path.write_text(spoil(path.read_text("utf-8")))
    with pytest.raises(UserError, match=rf"model-01\.json {message}"):
        models.load_model(path, Gain)


def test_another_montage_is_refused_but_a_small_shift_is_not():
    def moved(mm):
        return replace(MONTAGE, pairs=tuple(replace(p, x=p.x + mm) for p in MONTAGE.pairs))

    models.check_montage(MONTAGE, moved(5), "It")
    for before, now, message in [
        (MONTAGE, fnir_16(), "22 channels"),
        (MONTAGE, moved(30), "30 mm"),
        (MONTAGE, replace(MONTAGE, pairs=MONTAGE.pairs[::-1]), "channel '1' where"),
        (hitachi(4, 4), hitachi(3, 3, (-45.0, 45.0)), "mm from today's"),
    ]:
        with pytest.raises(UserError, match=f"another montage.*{message}"):
            models.check_montage(before, now, "It")
