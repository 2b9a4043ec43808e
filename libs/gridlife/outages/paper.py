"""The figures of the paper's three processes, and the same for outages that fall at random."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gridlife.core.arrays import Floats, Integers
from gridlife.lifedata.fitting import fit_weibull
from gridlife.outages.bathtub import Bathtub
from gridlife.outages.separation import Separation, pooled_hours, rank_fit, separate
from gridlife.outages.tfdi import PERIODS, periods_of, useful_bounds
from gridlife.stats.weibull_solvers import weibull_shapes

_PERIOD_WORDS = {period: period.replace("_", "-") for period in PERIODS}
FIGURES = {
    "pooled_shape": "Weibull shape of all outage times, by median ranks",
    "pooled_shape_mle": "Weibull shape of all outage times, by maximum likelihood",
    "pooled_scale_h": "Weibull scale of all outage times, in hours",
    "residual_bound_h": "z: outages within this many hours of the polynomial are called internal",
    "internal_shape": "The shape of the internal outages",
    "internal_shape_bisection": "Their shape at the z that the paper's bisection finds",
    "external_share": "The share called external",
    "useful_from_tfdi": "The useful period's lowest TFDI",
    "useful_to_tfdi": "Its highest",
    **{
        f"{period}_share": f"Of the components with outages, the share in the {word} period"
        for period, word in _PERIOD_WORDS.items()
    },
    **{f"{period}_shape": f"The shape of the {word} period's pooled outages" for period, word in _PERIOD_WORDS.items()},
    "infant_end_years": "The age in years at which the infant and useful hazards cross",
    "wear_out_start_years": "The age in years at which the useful period's survival falls below 1e-9",
}
_CHANCE_RUNS = 9
_MOST_SIMULATED_OUTAGES = 300_000


def bathtub_of(outages_by_hour: Integers, by_period_and_hour: Integers) -> Bathtub:
    """Fit a shape to each period's pooled outages, and one scale to all the outages."""
    infant, useful, wear_out = (rank_fit(pooled_hours(counts)).shape for counts in by_period_and_hour)
    return Bathtub((infant, useful, wear_out), rank_fit(pooled_hours(outages_by_hour)).scale_h)


def paper_figures(
    hours: Floats,
    separation: Separation | None,
    bounds: tuple[float, float],
    components: Sequence[float],
    bathtub: Bathtub,
) -> dict[str, float]:
    """Return each of FIGURES, or NaN where there is none. `components` counts those with outages in each period."""
    shape, scale_h = rank_fit(hours)
    times_differ = len(hours) > 1 and np.ptp(np.log(hours)) > 1e-2
    useful_from, useful_to = bounds
    figures = {
        "pooled_shape": shape,
        "pooled_shape_mle": fit_weibull(hours).shape if times_differ else np.nan,
        "pooled_scale_h": scale_h,
        "useful_from_tfdi": useful_from,
        "useful_to_tfdi": useful_to,
        **{f"{period}_share": count / sum(components) for period, count in zip(PERIODS, components, strict=True)},
        **{f"{period}_shape": period_shape for period, period_shape in zip(PERIODS, bathtub.shapes, strict=True)},
        "infant_end_years": bathtub.infant_end_years,
        "wear_out_start_years": bathtub.wear_out_start_years,
    }
    if separation:
        figures |= {
            "residual_bound_h": separation.bound_h,
            "internal_shape": separation.internal_shape,
            "internal_shape_bisection": separation.bisection_shape,
            "external_share": separation.external_share,
        }
    return {name: figures.get(name, np.nan) for name in FIGURES}


def by_period_and_hour(period: Integers, hour: Floats, hours: int) -> Integers:
    """Count outages into a row for each period and a column for each hour."""
    return np.bincount(period * hours + hour.astype(np.int64), minlength=len(PERIODS) * hours).reshape(-1, hours)


def chance_figures(
    sample: pd.DataFrame,
    in_service_by_day: Integers,
    outages: int,
    bounds: tuple[float, float] | None,
    degree: int,
    seed: int,
) -> pd.DataFrame:
    """Return each figure's median, least and most over logs with the same counts, but no ageing, season or storm.

    `sample` has the outages, first day and stop day of some components.
    """
    sample = sample[sample["outages"] > 0]
    sample = sample[sample["outages"].cumsum().shift(fill_value=0) < _MOST_SIMULATED_OUTAGES]
    first_h = 24 * sample["first"].to_numpy()
    length_h = 24 * (sample["stop"] - sample["first"]).to_numpy()
    which = np.repeat(np.arange(len(sample)), sample["outages"])
    exposure = np.repeat(in_service_by_day, 24)
    random = np.random.default_rng(seed)
    runs = []
    for _ in range(_CHANCE_RUNS):
        # Adding each component's number to its draws lets one sort put every component's own draws in order.
        shares = np.sort(which + random.uniform(1e-9, 1 - 1e-9, len(which))) - which
        own_h = shares * length_h[which]
        tfdi, _ = weibull_shapes(which, own_h, len(sample))
        own_bounds = bounds or useful_bounds(tfdi)
        period = periods_of(tfdi, own_bounds)
        by_hour = random.multinomial(outages, exposure / exposure.sum())
        bathtub = bathtub_of(by_hour, by_period_and_hour(period[which], first_h[which] + own_h, len(exposure)))
        hours = pooled_hours(by_hour)
        components_by_period = np.bincount(period, minlength=len(PERIODS)).tolist()
        runs.append(paper_figures(hours, separate(hours, degree), own_bounds, components_by_period, bathtub))
    runs_by_figure = pd.DataFrame(runs)
    spread = {
        "chance": runs_by_figure.quantile(0.5),
        "chance_low": runs_by_figure.min(),
        "chance_high": runs_by_figure.max(),
    }
    return pd.DataFrame(spread)
