"""Hands a synthetic world to the model of risk."""

import numpy as np
import pandas as pd

from gridlife.lifedata.curves import AGES_YEARS, log_curves
from gridlife.risk.backtest import later_forecasts, scores
from gridlife.risk.history import FailureHistory
from gridlife.risk.learning import learn
from gridlife.risk.priors import Prior
from gridlife.risk.results import design_risk
from worlds import NOW, PUBLISHED_PER_YEAR


def weibull_curves(b10_years, shape):
    return log_curves(-np.log(0.9) * (AGES_YEARS / np.reshape(b10_years, (-1, 1))) ** shape)


def history_of(converters, events, stop=NOW, shape=4.0):
    """`converters` has `site`, `commissioned`, `first` and `b10_years`, and may have `units` and `stress`."""
    rows = pd.DataFrame({"units": 1, "size": 1.0, "stress": 1.0} | dict(converters))
    pools = rows[["units", "commissioned", "first"]].assign(row=np.arange(len(rows)), stop=stop)
    events = pd.DataFrame(events, columns=["converter", "time", "is_replacement"]).rename(columns={"converter": "pool"})
    events = events.astype({"pool": int, "time": float, "is_replacement": bool}).assign(is_failure=True)
    return FailureHistory(rows, weibull_curves(rows["b10_years"], shape), pools, events)


def prior_of(published=PUBLISHED_PER_YEAR):
    """With an interval from 0.4 to 2 times the life."""
    return Prior.of_lives(published, 1.0, np.array([0.4]), np.array([2.0]))


def held(world):
    """The share of each kind of 90 % range that holds the truth."""
    history = history_of(world.converters, world.events).before(NOW)
    risk = design_risk(history, learn(history, prior_of(), 0), NOW, 1, 0)
    later = world.events[world.events["time"].between(NOW, NOW + 1)]
    actual, design = np.bincount(later["converter"], minlength=len(history.rows)), risk.design
    low, high = np.quantile(risk.totals[0], (0.05, 0.95))
    years, rows = risk.years, risk.converters
    return {
        "converter": np.mean(
            (years["low_expected_failures"] <= world.expected) & (world.expected <= years["high_expected_failures"])
        ),
        "count": np.mean((rows["low_failures_next_year"] <= actual) & (actual <= rows["high_failures_next_year"])),
        "fleet": low <= world.expected.sum() <= high,
        "rate": design["low_rate_per_year"] <= world.rate_per_year <= design["high_rate_per_year"],
        "design's life": design["low_life_factor"] <= world.life_factor <= design["high_life_factor"],
        "life": np.mean(
            (rows["low_life_factor"] <= world.life_factors) & (world.life_factors <= rows["high_life_factor"])
        ),
    }


def scored(world, published=PUBLISHED_PER_YEAR):
    """By method, on the three years after NOW."""
    history = history_of(world.converters, world.events, NOW + 3)
    return scores(later_forecasts(history, prior_of(published), NOW, 0)[0]).set_index("method")


def pvops_history(path, asset):
    """Sandia's tickets, with each site as one unit; and the time at which they end."""
    tickets = pd.read_csv(path, parse_dates=["COD", "EventStart"]).drop_duplicates()
    for name in ("COD", "EventStart"):
        tickets[name] = (tickets[name] - pd.Timestamp(0)) / pd.Timedelta(days=365.25)
    # The file does not say when a site began to report, so it is watched from after its first ticket of any kind.
    sites = tickets.groupby("randid").agg(commissioned=("COD", "min"), first=("EventStart", "min")).dropna()
    sites = sites.assign(first=sites["first"] + 1 / 365, site=np.arange(len(sites)), b10_years=1e9)
    own = tickets[(tickets["Asset"] == asset) & tickets["randid"].isin(sites.index)].sort_values(
        ["randid", "EventStart"]
    )
    events = {"converter": sites["site"][own["randid"]].to_numpy(), "time": own["EventStart"].to_numpy()}
    last = 2020 + 2 / 12 - 1970
    return history_of(sites.reset_index(), events | {"is_replacement": False}, last), last
