"""The robot study's results, for a training day or a control day.

The keys of results.json:

- `phase`: `training` or `control`.
- `accuracy`, `n`, `accuracy_ci95`: with the exact binomial interval. On a training day, `estimate`
  says how it was found: `within_day` (nested cross-validation in thirds) or `earlier_days`.
- `p`, `test`, `chance_level`: the test against chance, its name, and the accuracy that the
  classifier's bias alone would give.
- `p_binomial`, `chance`, `chance_limit_05`, `chance_limit_01`: the binomial test against 25%. It is
  not valid here, and no report prints it.
- `p_shuffled`: on the control day, a test against shuffled predictions. It ignores that choices
  depend on earlier moves.
- `precision`, `recall`, `f1`, `auc`: means over the classes that have one. `classes` has each.
- `confusion`: rows are the true classes: left hand, left foot, right foot, right hand.
- `robots`: all of the above for each robot, with `rooms`, `rooms_won` and `rooms_lost`.
- `robot_simulated`: whether the physical robot was a simulated one.
- `search`: the `runs` used, the `winner`, and its `selected_score`, which is biased upwards. `scores`
  has every pipeline's, by preprocessing, signal, feature and count, the last changing fastest.
- `maps`: for each robot, or each mode of training, the outcome of the quality rules. For each limb
  and channel it has HbO in the task's `first` and `last` second in µM, and `q` from a paired t-test,
  FDR corrected over channels. The artefact limit of 0.15 mM·mm is 0.83 µM, at 30 mm with a
  pathlength factor of 6.

A model file's `parameters` are the decoding `options`, the `pipeline`, the `channels` used (counted
from 0 in the montage), the `selections` and the `classifier`. A selection has a `chromophore`, and the
`columns` kept among those channels, or among TRCA components with their `weights`. A channel that is
lost on the control day counts as its training mean, or adds nothing to a TRCA component.
"""

from collections.abc import Iterator

from hemoloop.analysis.findings import Findings
from hemoloop.recordings.run import Run

# A session imports this package for its training trials, so figures are imported late.


def analyse(run: Run) -> Findings:
    from hemoloop.analysis.protocols.robot import control, training

    is_training = run.recorded.session <= run.settings["training_days"]
    return (training if is_training else control).analyse(run)


def audit(run: Run) -> Iterator[str]:
    from hemoloop.analysis.protocols.robot.retraining import audit_model, audit_moves
    from hemoloop.decoders.motor.rooms import audit_contacts

    yield from audit_model(run)
    yield from audit_moves(run)
    yield from audit_contacts(run)
