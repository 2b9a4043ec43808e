"""Regressions that scikit-learn fits and that are kept as plain arrays, so a stored model outlives its versions."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gridlife.core.arrays import Floats, Integers
from gridlife.core.compiled import exact
from gridlife.core.packing import Arrays
from gridlife.surrogate.settings import LEARNERS

#: The plain trend may be the best of all, and is then the one to use.
CANDIDATES = ("trend", *LEARNERS)
#: `trend` needs the net load.
BASELINES = ("mean", "linear", "trend")
#: SVR's time grows with the square of its rows, and most hours lose next to nothing.
_SVR_ROWS = 1500


def fit(model: str, features: Floats, net_load_mw: Floats | None, labels: Floats, seed: int) -> Arrays:
    """Fit a model and return its arrays. The net load, if there is one, must be among the features too.

    Trees cannot foresee a load above any that they met, which is where most energy is lost. So boosting starts from
    the trend, an exponential of a quadratic in the net load, and learns the factor by which that misses.
    """
    centres = features.mean(axis=0)
    spreads = features.std(axis=0)
    spreads = np.where(spreads > 1e-12 * np.abs(centres), spreads, np.inf)
    scaled = (features - centres) / spreads
    size = labels.std() or 1.0
    arrays: dict[str, Any] = {"centres": centres, "spreads": spreads, "size": size, "constant": labels.mean() / size}
    values = labels / size
    weights = None
    if net_load_mw is not None and model in ("trend", "gradient-boosting"):
        arrays |= _trend(net_load_mw, values)
        trend = _along_trend(arrays, net_load_mw)
        values = values / trend
        weights = trend
        arrays["constant"] = 1.0
    if model == "linear":
        arrays["slopes"] = np.linalg.lstsq(scaled, values - values.mean(), rcond=1e-8)[0]
    elif model == "svr":
        from sklearn.svm import SVR

        rows, counts = _thinned(values)
        svr = SVR(C=10, epsilon=0.05, gamma=1 / scaled.shape[1], tol=0.01).fit(scaled[rows], values[rows], counts)
        arrays |= {"supports": svr.support_vectors_, "weights": svr.dual_coef_[0], "constant": svr.intercept_[0]}
    elif model == "random-forest":
        from sklearn.ensemble import RandomForestRegressor

        forest = RandomForestRegressor(40, min_samples_leaf=2, max_features=0.33, random_state=seed).fit(scaled, values)
        arrays |= _trees(forest.estimators_, 1 / len(forest.estimators_)) | {"constant": 0.0}
    elif model == "gradient-boosting":
        from sklearn.ensemble import GradientBoostingRegressor

        boosted = GradientBoostingRegressor(
            n_estimators=80, max_depth=4, max_features=0.33, subsample=0.5, min_samples_leaf=5, random_state=seed
        )
        boosted.fit(scaled, values, weights)
        arrays |= _trees(boosted.estimators_[:, 0], boosted.learning_rate) | {"constant": boosted.init_.constant_[0, 0]}
    return {name: np.asarray(array) for name, array in arrays.items()}


def _thinned(values: Floats) -> tuple[Integers, Floats]:
    """Return the rows of the highest values and an even sample of the rest, and how many each stands for."""
    order = np.argsort(-values, kind="stable")
    stride = 1 + len(order[_SVR_ROWS // 2 :]) // (_SVR_ROWS // 2)
    highest = order[: _SVR_ROWS // 2]
    others = order[_SVR_ROWS // 2 :: stride]
    return np.concatenate([highest, others]), np.repeat([1.0, stride], [len(highest), len(others)])


def _trend(net_load_mw: Floats, values: Floats) -> dict[str, Any]:
    """Fit an exponential of a quadratic in the net load, by Poisson regression."""
    from sklearn.linear_model import PoissonRegressor

    centre = net_load_mw.mean()
    spread = net_load_mw.std() or 1.0
    powers = ((net_load_mw - centre) / spread)[:, None] ** (1, 2)
    regression = PoissonRegressor(alpha=1e-9, solver="newton-cholesky").fit(powers, values + 1e-9)
    return {"trend": np.array([centre, spread, regression.intercept_, *regression.coef_])}


def _along_trend(arrays: Arrays, net_load_mw: Floats) -> Floats:
    centre, spread, constant, linear, square = arrays["trend"]
    scaled = (net_load_mw - centre) / spread
    if square != 0 and linear > 0:  # The trend must not turn back beyond its vertex.
        vertex = -linear / (2 * square)
        scaled = np.minimum(scaled, vertex) if square < 0 else np.maximum(scaled, vertex)
    return np.asarray(np.exp(np.clip(constant + scaled * (linear + scaled * square), -30, 30)))


def _trees(estimators: Sequence[Any], factor: float) -> dict[str, Any]:
    """Flatten scikit-learn's trees into the arrays that `_add_trees` reads. Each leaf is scaled by `factor`."""
    trees = [estimator.tree_ for estimator in estimators]
    roots = np.cumsum([0, *(tree.node_count for tree in trees)])[:-1]
    nodes = [
        np.stack([tree.feature, tree.children_left + root, tree.children_right + root], axis=1)
        for tree, root in zip(trees, roots, strict=True)
    ]
    numbers = [np.where(tree.children_left < 0, factor * tree.value[:, 0, 0], tree.threshold) for tree in trees]
    return {"roots": roots, "nodes": np.vstack(nodes).astype(np.int32), "numbers": np.concatenate(numbers)}


@exact
def _add_trees(roots: Integers, nodes: Integers, numbers: Floats, scaled: Floats, sums: Floats) -> None:
    """Add each tree's prediction to `sums`.

    A row of `nodes` is a feature and two children. A node's number is its threshold, or its value if it is a leaf.
    """
    for root in roots:
        for row in range(len(scaled)):
            node = root
            while nodes[node, 0] >= 0:
                node = nodes[node, 1] if np.float32(scaled[row, nodes[node, 0]]) <= numbers[node] else nodes[node, 2]
            sums[row] += numbers[node]


def predict(arrays: Arrays, features: Floats, net_load_mw: Floats | None) -> Floats:
    """Return the predictions of a model from `fit`. None is negative."""
    scaled = np.ascontiguousarray((features - arrays["centres"]) / arrays["spreads"])
    values = np.full(len(scaled), float(arrays["constant"]))
    if "slopes" in arrays:
        values += scaled @ arrays["slopes"]
    elif "supports" in arrays:
        supports = arrays["supports"]
        for first in range(0, len(scaled), 1000):
            part = scaled[first : first + 1000]
            distances = (part**2).sum(axis=1)[:, None] - 2 * part @ supports.T + (supports**2).sum(axis=1)
            values[first : first + 1000] += np.exp(-distances / scaled.shape[1]) @ arrays["weights"]
    elif "roots" in arrays:
        _add_trees(np.array(arrays["roots"]), np.array(arrays["nodes"]), np.array(arrays["numbers"]), scaled, values)
    if "trend" in arrays and net_load_mw is not None:
        values *= _along_trend(arrays, net_load_mw)
    return np.asarray(np.maximum(values * arrays["size"], 0))
