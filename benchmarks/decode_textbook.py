"""The usual recipe for decoding fNIRS, from MNE and scikit-learn. It shares only our file readers."""

from collections.abc import Sequence

import mne
import numpy as np
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.model_selection import StratifiedGroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from hemoloop.analysis.decode.sources import Source
from hemoloop.recordings.streams import Array


def accuracy(
    sources: Sequence[Source], classes: Sequence[str], window: tuple[float, float]
) -> float:
    """Optical density, 0.01 to 0.2 Hz, mean and slope, shrinkage LDA, 5 × 5 folds of whole trials."""
    rows, labels, trials = _examples(sources, classes, window, is_filtered=True)
    folds = (StratifiedGroupKFold(5, shuffle=True, random_state=seed) for seed in range(5))
    return float(
        np.mean([_score(rows, labels, list(f.split(rows, labels, trials))) for f in folds])
    )


def by_halves(source: Source, classes: Sequence[str]) -> float:
    """For long blocks: unfiltered windows of 20 s, each half of the session against the other."""
    rows, labels, _ = _examples([source], classes, (0.0, 20.0), is_filtered=False)
    first, second = np.array_split(np.arange(len(labels)), 2)
    return _score(rows, labels, [(first, second), (second, first)])


def _score(rows: Array, labels: Array, splits: list[tuple[Array, Array]]) -> float:
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    predicted = cross_val_predict(make_pipeline(StandardScaler(), lda), rows, labels, cv=splits)
    return float((predicted == labels).mean())


def _examples(
    sources: Sequence[Source],
    classes: Sequence[str],
    window: tuple[float, float],
    is_filtered: bool,
) -> tuple[Array, Array, Array]:
    rows, labels, trials, length = [], [], [], window[1] - window[0]
    for number, source in enumerate(sources):
        stream = source.stream
        signal = stream.values.T.astype(float)
        if light := stream.info.columns("light"):
            signal = -np.log(np.abs(signal[light]) / np.abs(signal[light]).mean(axis=1)[:, None])
        signal = np.nan_to_num(signal, posinf=0.0)
        if is_filtered:
            signal = mne.filter.filter_data(
                signal, source.rate, 0.01, 0.2, method="iir", verbose="error"
            )
        for event in source.events:
            if event.label not in classes:
                continue
            starts = {event.label: window[0]} | ({"rest": -length} if "rest" in classes else {})
            for label, start in starts.items():
                seconds = stream.times - event.onset - start
                inside = (seconds >= 0) & (seconds < length)
                slopes = np.polyfit(seconds[inside], signal[:, inside].T, 1)[0]
                rows.append(np.r_[signal[:, inside].mean(axis=1), slopes])
                labels.append(label)
                trials.append(f"{number} {event.onset}")
    return np.array(rows), np.array(labels), np.array(trials)
