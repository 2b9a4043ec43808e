"""The method `naive-bayes` is that of Sandelic et al. 2022.

Days are clustered by their damage, and a real day stands for each cluster. A classifier picks tomorrow's cluster
from the days before, and each day that it picks is fed back in.

Two things keep that loop from locking into one season. A cluster's prior is its share at that time of year. And since
the features are far from independent, their likelihood is raised to the power that best fits the training days.
"""

import warnings

import numpy as np
from scipy.special import log_softmax

from gridlife.core.arrays import Floats, Integers
from gridlife.core.packing import Arrays
from gridlife.forecast.futures import Forecast, Future, from_members, from_one_path, real_days
from gridlife.forecast.history import LONGEST_YEAR_DAYS, WearHistory
from gridlife.forecast.settings import MethodSettings
from gridlife.forecast.stitching import DayWear, stitched_damage

#: Calinski and Harabasz's score of one number keeps rising with the clusters, so it needs a bound: the paper's count.
MOST_CLUSTERS = 10
WINDOWS_DAYS = (1, 7, 30)
_TRUSTS = np.geomspace(0.01, 1, 21)


def cluster_days(damage: Floats) -> tuple[Integers, Integers]:
    """Return each day's cluster, and the day nearest each cluster's centre."""
    from sklearn.cluster import KMeans
    from sklearn.metrics import calinski_harabasz_score

    scaled = (damage / damage.mean())[:, None]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Number of distinct clusters")
        trials = [KMeans(k, n_init=2, random_state=0).fit(scaled) for k in range(2, MOST_CLUSTERS + 1)]
    scores = [calinski_harabasz_score(scaled, trial.labels_) if trial.labels_.any() else 0.0 for trial in trials]
    best = trials[int(np.argmax(scores))]
    used, clusters = np.unique(best.labels_, return_inverse=True)
    return clusters, np.abs(scaled - best.cluster_centers_[used].T).argmin(axis=0)


def fit(history: WearHistory, _settings: MethodSettings) -> Arrays:
    from sklearn.naive_bayes import GaussianNB

    clusters, typical = cluster_days(history.wear.damage)
    features = (history.features - history.features.mean(axis=0)) / (history.features.std(axis=0) + 1e-12)
    year, day_of_year = np.nonzero(np.arange(LONGEST_YEAR_DAYS) < history.lengths_days[:, None])
    days = history.calendars[year, day_of_year]
    summed = np.vstack([np.zeros(features.shape[1]), features[days].cumsum(axis=0)])
    today = np.arange(WINDOWS_DAYS[-1], len(days))
    before = np.hstack([(summed[today] - summed[today - window]) / window for window in WINDOWS_DAYS])
    # A rare cluster would otherwise get a variance of nothing.
    classifier = GaussianNB(var_smoothing=1e-2).fit(before, clusters[days[today]])
    typical = typical[classifier.classes_]
    seen = np.searchsorted(classifier.classes_, clusters[days[today]])
    fitted = {
        "log_priors": _log_priors(day_of_year[today], seen),
        "means": classifier.theta_,
        "variances": classifier.var_,
        "features": features[typical],
        "recent": features[days[-WINDOWS_DAYS[-1] :]],
        "dates": history.dates[typical],
        "past_damage": history.damage,
        "stitching_factor": np.array(history.stitching_factor),
        **DayWear(history.wear.damage[typical], history.wear.outlines[typical], history.wear.law)._asdict(),
    }
    priors = fitted["log_priors"][day_of_year[today]]
    likelihoods = log_likelihoods(fitted, before)
    losses = [-log_softmax(priors + trust * likelihoods, axis=1)[today - today[0], seen].sum() for trust in _TRUSTS]
    return fitted | {"trust": np.array(_TRUSTS[np.argmin(losses)])}


def _log_priors(day_of_year: Integers, clusters: Integers) -> Floats:
    """Return, by day of the year and cluster, the logarithm of its share of the days within a fortnight."""
    counts = np.zeros((LONGEST_YEAR_DAYS, clusters.max() + 1))
    np.add.at(counts, (day_of_year, clusters), 1)
    near = np.sum([np.roll(counts, shift, axis=0) for shift in range(-14, 15)], axis=0) + 0.01
    return np.asarray(np.log(near / near.sum(axis=1, keepdims=True)))


def log_likelihoods(fitted: Arrays, features: Floats) -> Floats:
    """Return the classifier's log-likelihoods by row of features and cluster, up to a constant.

    They come from its arrays, so that no pickle is stored.
    """
    means = fitted["means"]
    precisions = 1 / fitted["variances"]
    constant = (np.log(precisions) - means**2 * precisions).sum(axis=1) / 2
    return np.asarray(constant + features @ (means * precisions).T - features**2 @ precisions.T / 2)


def predict(fitted: Arrays, first_year: int, years: int, settings: MethodSettings, key: int) -> Forecast:
    sampled = settings.rollout == "sampled"
    random = np.random.default_rng(key)
    real = real_days(first_year, years)
    members = settings.members if sampled else 1
    longest = WINDOWS_DAYS[-1]
    recent = np.repeat(fitted["recent"][:, None], members, axis=1)
    sums = np.array([recent[-window:].sum(axis=0) for window in WINDOWS_DAYS])
    windows = np.array(WINDOWS_DAYS)
    days = np.full((members, *real.shape), -1, np.int64)
    for count, (year, day) in enumerate(np.argwhere(real).tolist()):
        features = np.hstack(sums / windows[:, None, None])
        scores = fitted["log_priors"][day] + fitted["trust"] * log_likelihoods(fitted, features)
        if sampled:
            # With Gumbel noise, the highest score is a draw from the softmax.
            scores = scores + random.gumbel(size=scores.shape)
        chosen = scores.argmax(axis=1)
        days[:, year, day] = chosen
        sums += fitted["features"][chosen] - recent[(count - windows) % longest]
        recent[count % longest] = fitted["features"][chosen]

    damage = fitted["stitching_factor"] * stitched_damage(DayWear(*(fitted[name] for name in DayWear._fields)), days)
    if sampled:
        return from_members(first_year, damage, fitted["dates"], days, np.broadcast_to(0.0, days.shape))
    future = Future(fitted["dates"][days[0][real]], np.zeros(real.sum()))
    return from_one_path(first_year, damage[0], future, fitted["past_damage"], len(fitted["past_damage"]))
