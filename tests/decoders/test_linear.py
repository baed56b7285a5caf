import numpy as np
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from hemoloop.decoders.linear import LinearClassifier


def trials(classes):
    rng = np.random.default_rng(classes)
    index = rng.integers(classes, size=70)
    features = rng.normal(size=(70, 5)) + rng.normal(size=(classes, 5))[index]
    return features * [1, 10, 1e-3, 5, 1] + 40, np.array(list("dcba"))[index]


@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize("shrinkage", [None, "auto"])
def test_it_agrees_with_scikit_learn_after_a_trip_through_json(classes, shrinkage):
    features, labels = trials(classes)
    lda = LinearDiscriminantAnalysis("lsqr", shrinkage)
    reference = make_pipeline(StandardScaler(), lda).fit(features[:50], labels[:50])
    stored = LinearClassifier.fit(features[:50], labels[:50], shrinkage).model_dump_json()
    ours = LinearClassifier.model_validate_json(stored)
    assert ours.probabilities(features) == pytest.approx(reference.predict_proba(features))
    assert list(ours.predict(features)) == list(reference.predict(features))
    assert ours.predict(features[0]) == reference.predict(features)[0]


def test_a_missing_feature_counts_as_its_mean():
    features, labels = trials(2)
    features[3, 1] = features[:, 4] = np.nan
    model = LinearClassifier.fit(features, labels)
    filled = np.where(np.isnan(features[3]), model.mean, features[3])
    assert model.mean[1] == pytest.approx(np.nanmean(features[:, 1]))
    assert model.probabilities(features[3]) == pytest.approx(model.probabilities(filled))


def test_flat_features_leave_the_priors():
    labels = list("aaab")
    assert LinearClassifier.fit(np.ones((4, 2)), labels).probabilities([1, 1])[0] == pytest.approx(
        0.75
    )
    even = LinearClassifier.fit(np.ones((4, 2)), labels, equal_priors=True)
    assert even.probabilities([1, 1])[0] == pytest.approx(0.5)


def test_parameters_that_do_not_fit_together_are_refused():
    fields = LinearClassifier.fit(*trials(2)).model_dump()
    for change in {"mean": [0.0]}, {"classes": ["a"]}, {"scale": [0.0] * 5}:
        with pytest.raises(ValueError):
            LinearClassifier(**fields | change)
