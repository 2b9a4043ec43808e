"""Outcomes as rows of the result tables."""

import datetime as dt
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from gridlife.catalog.loader import Catalog
from gridlife.catalog.parts import SWITCH_KINDS
from gridlife.converters.doubt.interval import LifeInterval, life_interval
from gridlife.converters.doubt.sources import SOURCES
from gridlife.converters.outcome import Outcome
from gridlife.converters.part_life import PartLife
from gridlife.converters.warnings import cautions
from gridlife.core.errors import InputError
from gridlife_jobs.fleet.converters import Converter
from gridlife_jobs.lifetime import tables
from gridlife_jobs.lifetime.ages import age_columns

CURVE_AGES_YEARS = np.array([*range(1, 41), *range(45, 101, 5)], np.float64)


def result_rows(results: Sequence[tuple[Converter, Outcome | InputError]], as_of: dt.date) -> dict[str, pa.Table]:
    """By table name, without `study` and `run_id`."""
    good = [(converter, outcome) for converter, outcome in results if isinstance(outcome, Outcome)]
    ids = pa.array([converter["converter_id"] for converter, _ in good], pa.string())
    outcomes = [outcome for _, outcome in good]
    warnings = [cautions(outcome) for outcome in outcomes]
    intervals = [life_interval(outcome) for outcome in outcomes]
    lives = [
        _life(converter, outcome, raised, as_of) | _interval_columns(interval)
        for (converter, outcome), raised, interval in zip(good, warnings, intervals, strict=True)
    ]
    lives += [
        _identity(converter) | {"status": "failed", "error": str(error)}
        for converter, error in results
        if isinstance(error, InputError)
    ]
    rows = {
        tables.CONVERTER_LIFE.name: pa.Table.from_pylist(lives, tables.CONVERTER_LIFE.schema).drop_columns(
            ["study", "run_id"]
        )
    }
    if not good:
        return rows

    def ids_times(counts: Sequence[int]) -> pa.Array:
        return ids.take(np.repeat(np.arange(len(ids)), counts))

    part_counts = [len(outcome.parts) for outcome in outcomes]
    parts = dict(
        zip(PartLife._fields, zip(*(life for outcome in outcomes for life in outcome.parts), strict=True), strict=True)
    )
    part_names = pa.array(parts["part"])
    first_parts = np.cumsum(part_counts) - part_counts

    def by_part(columns_of: Callable[[Outcome], dict[str, Any]]) -> pa.Table:
        by_outcome = [columns_of(outcome) for outcome in outcomes]
        counts = [len(columns["part"]) for columns in by_outcome]
        joined = {name: np.concatenate([columns[name] for columns in by_outcome]) for name in by_outcome[0]}
        joined["part"] = part_names.take(joined["part"] + np.repeat(first_parts, counts))
        return pa.table({"converter_id": ids_times(counts), **joined})

    risk_shares = [share for outcome in outcomes for share in outcome.risk_shares]
    curves = {
        "converter_id": ids_times([len(CURVE_AGES_YEARS)] * len(ids)),
        "age_years": np.tile(CURVE_AGES_YEARS, len(ids)),
        "unreliability": np.concatenate([outcome.diagram.unreliability(CURVE_AGES_YEARS) for outcome in outcomes]),
    }
    messages = {
        "converter_id": ids_times([len(raised) for raised in warnings]),
        "code": [code for raised in warnings for code in raised],
        "message": [message for raised in warnings for message in raised.values()],
    }
    doubts = {
        "converter_id": ids_times([len(SOURCES)] * len(ids)),
        "source": list(SOURCES) * len(ids),
        "share": np.concatenate([interval.shares for interval in intervals]),
    }
    return rows | {
        tables.LIFE_DOUBT.name: pa.table(doubts),
        tables.PART_LIFE.name: pa.table({"converter_id": ids_times(part_counts), **parts, "risk_share": risk_shares}),
        tables.PART_DAMAGE.name: by_part(Outcome.damage_columns),
        tables.CYCLE_HISTOGRAM.name: by_part(Outcome.histogram_columns),
        tables.UNRELIABILITY.name: pa.table(curves),
        tables.LIFETIME_WARNINGS.name: pa.table(messages),
    }


def _identity(converter: Converter) -> dict[str, Any]:
    return {name: converter[name] for name in ("converter_id", "site_id", "design", "commissioned", "inputs_digest")}


def _interval_columns(interval: LifeInterval) -> dict[str, Any]:
    ends = {"b10_low_years": interval.low_years, "b10_high_years": interval.high_years}
    return ends | {"main_doubt": interval.main_source}


def _life(converter: Converter, outcome: Outcome, warnings: Mapping[str, str], as_of: dt.date) -> dict[str, Any]:
    coverage = outcome.exposure.coverage
    junctions_c = [life.peak_temperature_c for life in outcome.parts if life.kind in SWITCH_KINDS]
    row = _identity(converter) | {
        "status": "ok",
        "b1_years": outcome.b1_years,
        "b10_years": outcome.b10_years,
        "b50_years": outcome.b50_years,
        "weakest_part": outcome.weakest.part,
        "peak_junction_c": max(junctions_c, default=None),
        "load_factor": outcome.load_factor,
        "driver": outcome.exposure.driver,
        "covered_years": coverage.years,
        "step_s": coverage.step_s,
        "warnings": ", ".join(warnings),
        "rests_on": outcome.exposure.rests_on,
        "fatigue_model": ", ".join(
            dict.fromkeys(p.fatigue.kind for s in outcome.entry.design.stages.values() for p in s.parts)
        ),
        "measured_values": ", ".join(outcome.entry.measured) or None,
    }
    return row | age_columns(outcome.diagram, outcome.b10_years, converter["commissioned"], as_of)


def assumed_rows(catalog: Catalog, designs: Iterable[str]) -> pa.Table:
    entries = {entry.name: entry for entry in map(catalog.__getitem__, designs)}
    origins = ((name, key, entry.origins[key]) for name, entry in entries.items() for key in entry.assumed)
    return tables.ASSUMED_VALUES.of_records(
        [{"design": name, "key": key, "value": _written(o.value), "reason": o.source} for name, key, o in origins]
    )


def _written(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)
