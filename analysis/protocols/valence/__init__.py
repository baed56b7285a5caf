"""The valence study's results: online accuracy, cross-validation, channel maps and responses.

The keys of results.json:

- `accuracy`, `n`, `p`, `sensitivity`, `specificity`: of the live decisions. In session 1, where
  `online` is false, they are of nested cross-validation (10 outer folds and 5 inner ones).
- `chance_limit_05`, `_01`, `_001`: the lowest accuracy above chance, by the exact one-sided binomial
  test. Chance is 50%, or more if the classifier favours an emotion that lost fewer trials.
- `blocks`: the same for each block. `trials`: each decision. `unscored`: how many lacked signal.
- `offline`: cross-validation within this run. Its `by_feature` has the paper's 10 × 10-fold
  accuracy, for all seven feature types in session 1 and for the child's own type later.
- `feature`: the child's feature type.
- `selected_channels`: how often each channel was selected, out of `selections` models.
- `trained_on`: the earlier runs and their trials. `stimuli`: the set's size and exclusions.
- `questionnaire`: answers from 1 to 5. A 5 is happiest, most tired, most effort or most annoyed.

A model file's `parameters` are its `feature`, the channel names `hbo` and `hbr`, and the `classifier`
on those channels in that order.
"""

from hemoloop.analysis.protocols.valence.findings import analyse
from hemoloop.analysis.protocols.valence.retraining import audit

__all__ = ["analyse", "audit"]
