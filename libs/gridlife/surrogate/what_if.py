"""A Gaussian process over a grid's annual indices, trained on a designed set of adequacy runs."""

import warnings
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridlife.adequacy.estimation import Mapper, Task, budget, estimate, in_turn
from gridlife.adequacy.grid import Grid
from gridlife.adequacy.rates import unavailability
from gridlife.adequacy.settings import Sampling
from gridlife.core.arrays import Flags, Floats
from gridlife.core.errors import InputError
from gridlife.core.packing import Arrays
from gridlife.core.quantities import HOURS_PER_YEAR
from gridlife.core.random import stream_key
from gridlife.surrogate.settings import SurrogateSettings

INPUTS = ("load_growth", "renewable_scale", "failures_per_year", "repair_h")
OUTPUTS = (("eens_mwh_per_year", "eens_se"), ("lolh_hours_per_year", "lolh_se"))
#: A run that needs this many times the middle run's samples is of another kind, and gets its own pilots.
_MOST_OVER_MIDDLE = 4


class Question(NamedTuple):
    values: tuple[float, ...]
    seed: int
    #: This comes from `middle_run`. It spares the pilots, which take most of a short run.
    middle: Task | None = None


def as_it_stands(grid: Grid) -> Floats:
    """Return the inputs that leave the grid as it is. Rates and repair times are means weighted by capacity."""
    if not grid.plants:
        return np.array([0.0, 1, 0, 1])
    sizes = [plant.converters * plant.rated_mw for plant in grid.plants]
    rates = [HOURS_PER_YEAR * plant.failures_per_h.mean(dtype=np.float64) for plant in grid.plants]
    repairs_h = [plant.repair_h for plant in grid.plants]
    return np.array([0, 1, np.average(rates, weights=sizes), np.average(repairs_h, weights=sizes)])


def ranges_of(grid: Grid, settings: SurrogateSettings) -> Floats:
    """Return the two ends of each input's range. With no plants, only the load can vary."""
    ranges = np.array([getattr(settings, name) for name in INPUTS], np.float64)
    if not grid.plants:
        ranges[1:] = as_it_stands(grid)[1:, None]
    return ranges


def changed(grid: Grid, values: tuple[float, ...], rule: str) -> Grid:
    """Return the grid with these values of `INPUTS`.

    Plants keep their differences from each other, and the shape of their rates through the year.
    """
    growth, scale, per_year, repair_h = values
    _, _, own_per_year, own_repair_h = as_it_stands(grid)
    plants = []
    for plant in grid.plants:
        if own_per_year:
            rates = plant.failures_per_h * (per_year / own_per_year)
        else:
            rates = plant.failures_per_h + per_year / HOURS_PER_YEAR
        plant_repair_h = plant.repair_h * repair_h / own_repair_h
        changed_plant = plant._replace(
            rated_mw=plant.rated_mw * scale,
            output_mw=plant.output_mw * scale,
            failures_per_h=rates,
            unavailability=unavailability(rates, plant_repair_h, rule),
            repair_h=plant_repair_h,
        )
        plants.append(changed_plant)
    return replace(grid, area_load_mw=grid.area_load_mw * (1 + growth), plants=tuple(plants))


def questions(ranges: Floats, runs: int, seed: int) -> tuple[list[Question], list[Question]]:
    """Return the runs to learn from and those to test on. Each has its own seed.

    The first are the corners of the ranges and a Latin hypercube, and the others are points at random.
    """
    from scipy.stats import qmc

    random = np.random.default_rng(stream_key(seed, "what-if"))
    ends = [(0, 1) if low < high else (0,) for low, high in ranges]
    corners = np.array(list(product(*ends)))
    inner = qmc.LatinHypercube(len(INPUTS), optimization="random-cd", rng=random).random(runs - len(corners))
    points = np.vstack([corners, inner, random.random((runs // 3, len(INPUTS)))])
    values = ranges[:, 0] + points * (ranges[:, 1] - ranges[:, 0])
    every = [Question(tuple(point), stream_key(seed, "what-if", k)) for k, point in enumerate(values.tolist())]
    return every[:runs], every[runs:]


def middle_run(shared: tuple[Grid, Sampling, str], ranges: Floats, seed: int, mapper: Mapper = in_turn) -> Task | None:
    """Return the samples of a run in the middle of the ranges, or None if other runs could not use them."""
    grid, sampling, rule = shared
    if sampling.method == "sequential":
        return None
    adequacy = estimate(changed(grid, tuple(ranges.mean(axis=1)), rule), sampling, seed, mapper, totals_only=True)
    is_limited = sampling.max_samples or sampling.max_seconds
    if adequacy.method == "sequential" and not adequacy.converged and not is_limited:
        raise InputError(
            f"The grid's storage needs whole years to be simulated, and {adequacy.indices.samples:,} of them do not "
            "reach adequacy.rse, so each of the what-if model's runs would take minutes. "
            "Raise adequacy.rse, or set adequacy.method to nonsequential to leave the storage out."
        )
    return adequacy.task if adequacy.converged and adequacy.task.proposal is not None else None


def ask(shared: tuple[Grid, Sampling, str], question: Question) -> dict[str, float]:
    """Run the Monte Carlo for one question, and return its inputs and its indices."""
    grid, sampling, rule = shared
    grid = changed(grid, question.values, rule)
    adequacy = None
    middle = question.middle
    if middle:
        most_samples = min(_MOST_OVER_MIDDLE * middle.stop, budget(grid, sampling))
        brief = sampling.model_copy(update={"max_samples": most_samples})
        adequacy = estimate(grid, brief, question.seed, fitted=middle.proposal, totals_only=True)
    if adequacy is None or not adequacy.converged:
        adequacy = estimate(grid, sampling, question.seed, totals_only=True)
    indices = adequacy.indices
    if indices.saw_no_loss or min(indices.eens_mwh.value, indices.lolh_hours.value) <= 0:
        raise InputError(
            f"At a load growth of {question.values[0]:.3g} no loss was seen, so there is nothing to learn. "
            "Raise the low end of surrogate.load_growth."
        )
    names = (*INPUTS, *OUTPUTS[0], *OUTPUTS[1])
    return dict(zip(names, (*question.values, *indices.eens_mwh, *indices.lolh_hours), strict=True))


def _coordinates(values: Floats) -> Floats:
    """Return the coordinates in which the process is fitted.

    Rate and repair time act mostly through the share of the time that converters work, so one coordinate is the
    output that is left.
    """
    growth, scale, per_year, repair_h = values.T
    down = per_year * repair_h / (HOURS_PER_YEAR + per_year * repair_h)
    return np.stack([growth, scale * (1 - down), down, np.log(repair_h)], axis=1)


def fit(runs: pd.DataFrame, ranges: Floats) -> Arrays:
    """Fit a plane and a Gaussian process to the logarithm of each index, with each run's own noise."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    points = _coordinates(runs[list(INPUTS)].to_numpy())
    centres = points.mean(axis=0)
    spreads = np.where(np.ptp(points, axis=0) > 1e-9, np.ptp(points, axis=0), np.inf)
    scaled = (points - centres) / spreads
    arrays: dict[str, Any] = {"ranges": ranges, "centres": centres, "spreads": spreads, "points": scaled}
    for name, error in OUTPUTS:
        logs = np.log(runs[name].to_numpy())
        noise = (runs[error] / runs[name]).to_numpy() ** 2 + 1e-8
        design = np.column_stack([np.ones(len(logs)), scaled])
        plane = np.linalg.lstsq(design, logs, rcond=1e-9)[0]
        signal = kernels.ConstantKernel(0.1, (1e-6, 100)) * kernels.RBF(np.ones(4), (0.2, 100))
        kernel = signal + kernels.WhiteKernel(1e-5, (1e-8, 1))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # An input that does not matter ends on its bound.
            process = GaussianProcessRegressor(kernel, alpha=noise, n_restarts_optimizer=2, random_state=0)
            process.fit(scaled, logs - design @ plane)
        smooth = process.kernel_.k1
        rough = process.kernel_.k2
        arrays |= {
            f"{name}/plane": plane,
            f"{name}/lengths": smooth.k2.length_scale,
            f"{name}/variances": np.array([smooth.k1.constant_value, rough.noise_level]),
            f"{name}/weights": process.alpha_,
            f"{name}/whitening": np.linalg.inv(process.L_),
        }
    return arrays


def no_surer_than(arrays: Arrays, tests: pd.DataFrame) -> Arrays:
    """Raise the process's error to what test runs show, since a process can be too sure of itself."""
    predicted = predict(arrays, tests[list(INPUTS)].to_numpy())
    raised = dict(arrays)
    for name, _ in OUTPUTS:
        smooth, rough = arrays[f"{name}/variances"]
        misses = np.log(predicted[name].to_numpy() / tests[name].to_numpy())
        raised[f"{name}/variances"] = np.array([smooth, max(rough, np.mean(misses**2))])
    return raised


def predict(arrays: Arrays, values: Floats) -> pd.DataFrame:
    """Return each index with its standard error, and whether the inputs are within the ranges trained on."""
    least = np.array([-1, 0, 0, 0])
    must_exceed = np.array([True, False, False, True])  # There must be some load, and a repair must take some time.
    faulty = ~np.isfinite(values) | (values < least) | ((values == least) & must_exceed)
    if faulty.any():
        row, column = np.argwhere(faulty)[0]
        raise InputError(f"{INPUTS[column]} cannot be {values[row, column]:g}.")
    scaled = (_coordinates(values) - arrays["centres"]) / arrays["spreads"]
    columns = {}
    for name, error in OUTPUTS:
        asked = scaled / arrays[f"{name}/lengths"]
        known = arrays["points"] / arrays[f"{name}/lengths"]
        smooth, rough = arrays[f"{name}/variances"]
        plane = arrays[f"{name}/plane"]
        near = smooth * np.exp(asked @ known.T - ((asked**2).sum(axis=1)[:, None] + (known**2).sum(axis=1)) / 2)
        columns[name] = np.exp(np.minimum(plane[0] + scaled @ plane[1:] + near @ arrays[f"{name}/weights"], 300))
        explained = ((near @ arrays[f"{name}/whitening"].T) ** 2).sum(axis=1)
        columns[error] = columns[name] * np.sqrt(np.maximum(smooth - explained, 0) + rough)
    return pd.DataFrame(columns).assign(in_range=~outside(arrays["ranges"], values).any(axis=1))


def outside(ranges: Floats, values: Floats) -> Flags:
    return np.asarray((values < ranges[:, 0] - 1e-9) | (values > ranges[:, 1] + 1e-9))


def range_warnings(ranges: Floats, values: Floats) -> list[str]:
    """Return a warning for each input that leaves the range which the model was trained on."""
    leaves_range = np.asarray(outside(ranges, values).any(axis=0))
    return [
        f"{name} is outside {low:g} to {high:g}, which the model was trained on. "
        "Neither the answer nor its error can be trusted."
        for name, (low, high), is_outside in zip(INPUTS, ranges, leaves_range, strict=True)
        if is_outside
    ]
