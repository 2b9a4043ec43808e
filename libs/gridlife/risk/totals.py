"""The whole fleet's forecast and scores, from those of its designs."""

import datetime as dt
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridlife.core.arrays import Floats
from gridlife.core.notes import Note
from gridlife.core.phrases import rounded
from gridlife.risk import backtest
from gridlife.risk.assessing import NEXT_YEAR, Learned, Prepared
from gridlife.stats.counts import count_ranges

#: The forecast hangs on how the log is read if another reading moves it by this share, and by a whole failure.
_CLEAR_CHANGE = 0.25


class Totals(NamedTuple):
    #: The row of `risk_summary`, without its notes and questions.
    summary: dict[str, Any]
    notes: list[Note]
    #: The tables that have no row for each converter, by name.
    frames: dict[str, pd.DataFrame]


def fleet_totals(prepared: Prepared, designs: Sequence[Learned], converters: pd.DataFrame) -> Totals:
    """Sum the designs. `converters` has the rows of `converter_risk`."""
    summary = {name: converters[name].sum() for name in ("units", "failures", "observed_unit_years")}
    weights = converters["expected_failures_next_year"] + 1e-12
    summary["prior_share"] = np.average(converters["prior_share"], weights=weights)
    summary["as_of"] = prepared.as_of
    summary["first_day"], summary["last_day"] = prepared.window or (None, None)

    notes = [*_doubt_notes(designs, prepared.questions), *prepared.notes]
    notes += [note for design in designs for note in design.notes]
    design_rows = pd.DataFrame([design.row for design in designs])
    frames = {
        "design_risk": design_rows,
        "unit_risk": _units(prepared.units, design_rows.set_index("design")),
        "risk_causes": prepared.causes,
        "risk_scores": _scores(designs, prepared.split_day) if prepared.split_day else pd.DataFrame(),
        "risk_years": _years(designs),
    }
    return Totals(summary, notes, frames)


def _units(units: pd.DataFrame, designs: pd.DataFrame) -> pd.DataFrame:
    """Give each named unit the gamma shape that its design's frailties have."""
    prior_shapes = units["design"].map(designs["unit_frailty_sd"]).astype(np.float64) ** -2
    return units.drop(columns="design").assign(prior_frailty_shape=prior_shapes)


def _doubt_notes(designs: Sequence[Learned], questions: list[str]) -> list[Note]:
    """Ask the questions, but only if the forecast hangs on their answers."""
    likeliest = pd.DataFrame([_next_year(design) for design in designs], columns=NEXT_YEAR)
    changes = pd.concat([design.readings - likeliest.iloc[k] for k, design in enumerate(designs)])
    changes = changes.groupby(level=0).sum()
    usual = likeliest.sum()
    if not (changes.abs() > np.maximum(_CLEAR_CHANGE * usual, 1)).any(axis=None):
        return []
    by_reading = pd.concat([usual.to_frame().T, usual + changes])
    return [
        Note(
            "log_ambiguous",
            f"The log can be read in more ways than one. They give {_span(by_reading['expected_failures_next_year'])} "
            f"failures next year, of which {_span(by_reading['replacements_next_year'])} need a new converter. "
            + " ".join(questions),
        )
    ]


def _span(values: pd.Series) -> str:
    least = rounded(values.min(), 2)
    most = rounded(values.max(), 2)
    return least if least == most else f"{least} to {most}"


def _next_year(design: Learned) -> tuple[float, float]:
    first = design.sums.iloc[0]
    return first["expected_failures"], first["wear_outs"] + first["swaps"]


def _summed(draws: Sequence[Floats], are_learned: Sequence[bool]) -> Floats:
    """Add the designs' draws. Those with no records share the doubt in the published rates, so they move together."""
    total = np.zeros(draws[0].shape)
    for k, (own, is_learned) in enumerate(zip(draws, are_learned, strict=True)):
        total += np.random.default_rng(k).permutation(own, axis=-1) if is_learned else own
    return total


def _years(designs: Sequence[Learned]) -> pd.DataFrame:
    years = pd.concat(design.sums for design in designs).groupby("years_ahead").sum().reset_index()
    are_learned = [design.row["observed_unit_years"] > 0 for design in designs]
    totals = _summed([design.totals for design in designs], are_learned)
    years["low_expected_failures"], years["high_expected_failures"] = np.quantile(totals, (0.05, 0.95), axis=1)
    years["low_failures"], years["high_failures"] = count_ranges(
        totals, years["expected_failures"], _dispersion(designs)
    )
    return years


def _dispersion(designs: Sequence[Learned]) -> float:
    weights = [design.sums["expected_failures"].sum() + 1e-12 for design in designs]
    return float(np.average([design.row["dispersion"] for design in designs], weights=weights))


def _scores(designs: Sequence[Learned], split_day: dt.date) -> pd.DataFrame:
    frames, totals = zip(*(design.backtest for design in designs if len(design.backtest[0])), strict=True)
    scores = backtest.scores(pd.concat(frames)).assign(split_day=split_day).set_index("method")
    for method in totals[0]:
        is_learned = method != backtest.PHYSICS
        draws = _summed([own[method] for own in totals], [is_learned] * len(totals))
        dispersion = _dispersion(designs) if is_learned else 1.0
        ends = count_ranges(draws[None], scores["expected_failures"][[method]].to_numpy(), dispersion)
        scores.loc[method, ["low_failures", "high_failures"]] = np.concatenate(ends)
    return scores.reset_index()
