"""Risk in words, the same in the terminal and in the report."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from gridlife.core.phrases import counted, first_and_more, joined
from gridlife_jobs.presentation.wording import percent, rough

Row = Mapping[str, Any]
METHODS = {
    "both": "physics and records",
    "physics": "physics and published rates alone",
    "records": "records alone",
    "past-mean": "each one's past mean",
    "last-year": "each one's last year",
}
WITHOUT_A_LOG = "This rests wholly on published field rates and the physics. Your own fleet may differ severalfold."
_LIKELY = 0.8


def failures(expected: float) -> str:
    number = rough(expected)
    noun = "failure" if number == "1" else "failures"
    return f"{number} {noun}"


def count_range(row: Row, suffix: str = "") -> str:
    return f"{row[f'low_failures{suffix}']:,.0f} to {row[f'high_failures{suffix}']:,.0f}"


def with_range(row: Row, name: str) -> str:
    return f"{rough(row[name])} ({rough(row[f'low_{name}'])} to {rough(row[f'high_{name}'])})"


def outlook(summary: Row, first_year: Row) -> str:
    return (
        f"Expect about {failures(first_year['expected_failures'])} among {counted(summary['units'], 'converter')} in "
        f"the year from {summary['as_of']}. Nine times in ten the count will be {count_range(first_year)}."
    )


def headline(summary: Row, first_year: Row) -> str:
    worn = percent(first_year["wear_outs"] / (first_year["expected_failures"] or 1))
    line = (
        f"{outlook(summary, first_year)} "
        f"Wear-out is {worn} of the expected number, and the rest are random and early failures."
    )
    if pd.isna(first_year["swaps"]):
        return line
    return f"{line} In all, about {rough(first_year['wear_outs'] + first_year['swaps'])} will need a new converter."


def trust_in_brief(summary: Row, scores: Sequence[Row]) -> str:
    if summary["first_day"] is None:
        return (
            "With no log of your own, the converters' forecast rests on published rates and the physics. "
            "Your fleet may differ severalfold."
        )
    line = f"The converters' forecast rests {1 - summary['prior_share']:.0%} on your own records."
    for row in scores:
        if row["method"] == "both":
            line += (
                f" Tested on the later part of your log, it expected {failures(row['expected_failures'])}, and there "
                f"were {row['actual_failures']:,}."
            )
    return line


def basis(summary: Row) -> str:
    """Say how much of the forecast rests on the log, and how much on published rates and the physics."""
    if summary["first_day"] is None:
        return WITHOUT_A_LOG
    return (
        f"The log gives {counted(summary['failures'], 'failure')} in {rough(summary['observed_unit_years'])} years of "
        f"service, from {summary['first_day']} to {summary['last_day']}. "
        f"{summary['prior_share']:.0%} of the forecast still rests on published rates and the physics."
    )


def contradictions(designs: Sequence[Row]) -> Iterator[str]:
    """Yield a sentence for each way in which a design's records contradict what was believed before them."""
    for row in designs:
        name = row["design"]
        if row["life_verdict"]:
            if row["life_verdict"] == "shorter":
                times = with_range(row, "life_factor")
            else:
                times = f"at least {rough(row['low_life_factor'])}"
            yield (
                f"The records contradict the physics for {name}: its wear-out life is {row['life_verdict']}. "
                f"It is {times} times what the physics gives."
            )
        if row["rate_verdict"] and not 0.5 < row["rate_per_year"] / row["prior_rate_per_year"] < 2:
            more = "more" if row["rate_verdict"] == "higher" else "less"
            yield (
                f"Random failures of {name} are {more} common than was believed: "
                f"{with_range(row, 'rate_per_year')} a year, against {rough(row['prior_rate_per_year'])}."
            )
        if row["age_verdict"]:
            way = "fall" if row["age_verdict"] == "falling" else "rise"
            yield f"Random failures of {name} {way} with age. Their Weibull shape is {with_range(row, 'age_shape')}."
        if (row["low_repair_rise"] or 0) > 0:
            yield f"Repairs of {name} grow more common late in life. That is not counted as wear-out."
        if (row["high_early_reporting"] or 1) < 1:
            yield (
                f"Reporting has improved for {name}: at first the log held only {row['early_reporting']:.0%} of the "
                "failures that it would hold now. That is not counted as ageing."
            )
        if row["stress_verdict"]:
            more = "more" if row["stress_verdict"] == "stronger" else "less"
            yield f"The records contradict the physics for {name}: heat matters {more} to its random failures."


def bad_batches(converters: pd.DataFrame) -> list[str]:
    """Name the converters in `converter_risk` whose original units are likely to be a bad batch."""
    bad = converters[converters["bad_batch_chance"] > _LIKELY]
    return [
        f"The original units of {first_and_more(list(rows['converter_id']))} are a bad batch of {design}, with a B10 "
        f"life of about {rough(rows['b10_years'].median())} years. New units are given the design's life."
        for design, rows in bad.groupby("design")
    ]


def causes(rows: Sequence[Row]) -> list[str]:
    """Say how many of the outages in `risk_causes` were counted, and how many were left out."""
    totals: dict[str, int] = {}
    for row in rows:
        totals[row["counted_as"]] = totals.get(row["counted_as"], 0) + row["outages"]
    used = [counted(totals[way], way) for way in ("repair", "replacement", "planned replacement") if way in totals]
    nouns = {"reset": "reset", "planned": "planned outage", "other": "other row"}
    left_out = [counted(totals[way], noun) for way, noun in nouns.items() if way in totals]

    sentences = []
    if used:
        sentences.append(f"The log's outages of converters were read as {joined(used)}.")
    if left_out:
        sentences.append(f"The count leaves out {joined(left_out)}.")
    return [" ".join(sentences)] if sentences else []


def backtest(scores: Sequence[Row]) -> str:
    """Say how the model did in the backtest, against the best of the other methods."""
    by_method = {row["method"]: row for row in scores}
    both = by_method.pop("both")
    rival = min(by_method.values(), key=lambda row: row["deviance"])
    gap = rival["deviance"] - both["deviance"]
    is_clear = rival["deviance_gap_se"] is not None and abs(gap) > 2 * rival["deviance_gap_se"]
    if not is_clear:
        verdict = "within chance of"
    elif gap > 0:
        verdict = "better than"
    else:
        verdict = "worse than"
    return (
        f"As a test, the log from {both['split_day']} on was held back. The model expected "
        f"{failures(both['expected_failures'])} ({count_range(both)}), and there were {both['actual_failures']:,}. "
        f"Converter by converter it was {verdict} the best of the other methods, "
        f"which was {METHODS[rival['method']]}."
    )


def doubt_of(row: Row) -> str:
    """Return what else the outages in a row of `risk_causes` may be."""
    others = [row[name] for name in ("at_least", "at_most") if row[name] and row[name] != row["counted_as"]]
    return " or ".join(others)
