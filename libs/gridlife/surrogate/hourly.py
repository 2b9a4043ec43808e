"""Regressions of hourly indices on converters' reliability, load and output. Each is scored in two ways."""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from gridlife.adequacy.maintenance import WEEK_H
from gridlife.core.arrays import Flags, Floats
from gridlife.core.errors import InputError
from gridlife.core.packing import Arrays
from gridlife.core.random import stream_key
from gridlife.surrogate import regressors
from gridlife.surrogate.labels import LOAD, OUTPUT, RELIABILITY, TARGETS, Labelled
from gridlife.surrogate.regressors import BASELINES, CANDIDATES
from gridlife.surrogate.settings import LEARNERS, Learner

FeatureSet = Literal["reliability", "reliability+load+output"]
FULL: FeatureSet = "reliability+load+output"
#: The paper holds out a fifth of the hours at random. The other holds out each week once, in four folds.
RANDOM = "random"
WEEKS = "weeks"
FOLDS = 4


def inputs_of(features: pd.DataFrame, feature_set: FeatureSet) -> tuple[Floats, Floats | None]:
    """Return the matrix of features, and the net load if the set has load and output."""
    if feature_set != FULL:
        reliabilities = [name for name in features if name.startswith(RELIABILITY)]
        return features[reliabilities].to_numpy(np.float64), None
    outputs = [name for name in features if name.startswith(OUTPUT)]
    net_load_mw = (features[LOAD] - features[outputs].sum(axis=1)).to_numpy()
    return np.column_stack([features.to_numpy(np.float64), net_load_mw]), net_load_mw


class Trial(NamedTuple):
    model: str
    feature_set: FeatureSet
    target: str
    seed: int


class Outcome(NamedTuple):
    #: Its rows of `surrogate_scores`. The last is for whole weeks held out.
    scores: list[dict[str, Any]]
    #: Its rows of `surrogate_importance`.
    importances: list[dict[str, Any]]
    #: Each hour, as predicted with its week held out.
    held_out: Floats
    #: The model fitted on all hours. Only a candidate with every feature has one.
    arrays: Arrays | None


def trials_of(data: Labelled, seed: int, learners: Sequence[Learner] = LEARNERS) -> list[Trial]:
    """Return a trial for each model, set of features and target."""
    if len(data.labels) <= (FOLDS - 1) * WEEK_H:
        raise InputError(f"The load has {len(data.labels):,} hours, and holding out whole weeks needs {FOLDS} of them.")
    sets: tuple[FeatureSet, ...] = ("reliability", FULL)
    models = (*dict.fromkeys(learners), *BASELINES)
    trial_seed = stream_key(seed, "surrogate") % 2**32
    trials = []
    for model, feature_set, target in product(models, sets, TARGETS):
        if model != "trend" or feature_set == FULL:  # The trend needs the net load.
            trials.append(Trial(model, feature_set, target, trial_seed))
    return trials


def _held_out(hours: int, protocol: str, seed: int) -> Iterator[Flags]:
    """Yield the hours that each fold holds out."""
    if protocol == RANDOM:
        yield np.random.default_rng(seed).permutation(hours) < hours // 5
    else:
        yield from (np.arange(hours) // WEEK_H % FOLDS == fold for fold in range(FOLDS))


def run_trial(data: Labelled, trial: Trial) -> Outcome:
    """Score a model on held-out hours, and find how much its R² drops when each feature is shuffled."""
    target = TARGETS.index(trial.target)
    features = data.features
    labels = data.labels[:, target]
    noise = data.noise[target]
    names = {"model": trial.model, "features": trial.feature_set, "target": trial.target}

    def fitted(rows: Flags | slice) -> Arrays:
        return regressors.fit(trial.model, *inputs_of(features[rows], trial.feature_set), labels[rows], trial.seed)

    def predicted(arrays: Arrays, hours: pd.DataFrame) -> Floats:
        return regressors.predict(arrays, *inputs_of(hours, trial.feature_set))

    scores = []
    predictions = np.full(len(labels), np.nan)
    folds = list[tuple[Flags, Arrays]]()
    for protocol in (RANDOM, WEEKS):
        folds = [(rows, fitted(~rows)) for rows in _held_out(len(labels), protocol, trial.seed)]
        tested = np.any([rows for rows, _ in folds], axis=0)
        for rows, arrays in folds:
            predictions[rows] = predicted(arrays, features[rows])
        error = np.mean((predictions - labels)[tested] ** 2)
        variance = labels[tested].var() or np.nan
        figures = {
            "protocol": protocol,
            "rmse": error**0.5,
            "r2": 1 - error / variance,
            "noise_rmse": noise,
            "noise_r2": 1 - noise**2 / variance,
        }
        scores.append(names | figures)

    # The folds that are left from the loop above are those that hold out whole weeks.
    importances = []
    random = np.random.default_rng(trial.seed)
    for name in _shuffled_features(features, trial):
        error = 0.0
        for rows, arrays in folds:
            shuffled = features[rows].assign(**{name: random.permutation(features[name][rows])})
            error += float(((predicted(arrays, shuffled) - labels[rows]) ** 2).sum())
        quantity, _, plant = name.partition(":")
        drop = scores[-1]["r2"] - (1 - error / (len(labels) * labels.var()))
        importances.append(names | {"quantity": quantity, "plant": plant or None, "r2_drop": drop})

    is_candidate = trial.model in CANDIDATES and trial.feature_set == FULL
    final_arrays = fitted(slice(None)) if is_candidate else None
    return Outcome(scores, importances, predictions, final_arrays)


def _shuffled_features(features: pd.DataFrame, trial: Trial) -> Sequence[str]:
    """Return the features whose importance is found. That is done only for a candidate's unserved energy."""
    if trial.model not in CANDIDATES or trial.target != TARGETS[0]:
        return []
    return [name for name in features if trial.feature_set == FULL or name.startswith(RELIABILITY)]
