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
    """Return the rows of each result table by its name, without the columns `study` and `run_id`."""
    good = [(converter, outcome) for converter, outcome in results if isinstance(outcome, Outcome)]
    outcomes = [outcome for _, outcome in good]
    warnings = [cautions(outcome) for outcome in outcomes]
    intervals = [life_interval(outcome) for outcome in outcomes]

    lives = []
    for (converter, outcome), raised, interval in zip(good, warnings, intervals, strict=True):
        lives.append(_life(converter, outcome, raised, as_of) | _interval_columns(interval))
    for converter, error in results:
        if isinstance(error, InputError):
            lives.append(_identity(converter) | {"status": "failed", "error": str(error)})
    life_rows = pa.Table.from_pylist(lives, tables.CONVERTER_LIFE.schema).drop_columns(["study", "run_id"])
    rows = {tables.CONVERTER_LIFE.name: life_rows}
    if not good:
        return rows

    ids = pa.array([converter["converter_id"] for converter, _ in good], pa.string())
    return rows | {
        tables.LIFE_DOUBT.name: _doubt_rows(ids, intervals),
        **_part_tables(ids, outcomes),
        tables.UNRELIABILITY.name: _unreliability_rows(ids, outcomes),
        tables.LIFETIME_WARNINGS.name: _warning_rows(ids, warnings),
    }


def _repeated(ids: pa.Array, counts: int | Sequence[int]) -> pa.Array:
    return ids.take(np.repeat(np.arange(len(ids)), counts))


def _doubt_rows(ids: pa.Array, intervals: Sequence[LifeInterval]) -> pa.Table:
    columns = {
        "converter_id": _repeated(ids, len(SOURCES)),
        "source": list(SOURCES) * len(ids),
        "share": np.concatenate([interval.shares for interval in intervals]),
    }
    return pa.table(columns)


def _part_tables(ids: pa.Array, outcomes: Sequence[Outcome]) -> dict[str, pa.Table]:
    """Return the three tables that have rows for each part of a converter."""
    lives: list[PartLife] = []
    risk_shares: list[float] = []
    for outcome in outcomes:
        lives.extend(outcome.parts)
        risk_shares.extend(outcome.risk_shares)
    parts = dict(zip(PartLife._fields, zip(*lives, strict=True), strict=True))
    part_names = pa.array(parts["part"])
    part_counts = [len(outcome.parts) for outcome in outcomes]
    first_parts = np.cumsum(part_counts) - part_counts

    def by_part(columns_of: Callable[[Outcome], dict[str, Any]]) -> pa.Table:
        """Join the outcomes' columns, and turn each part's number within its converter into its name."""
        by_outcome = [columns_of(outcome) for outcome in outcomes]
        counts = [len(columns["part"]) for columns in by_outcome]
        joined = {}
        for name in by_outcome[0]:
            joined[name] = np.concatenate([columns[name] for columns in by_outcome])
        joined["part"] = part_names.take(joined["part"] + np.repeat(first_parts, counts))
        return pa.table({"converter_id": _repeated(ids, counts), **joined})

    part_lives = pa.table({"converter_id": _repeated(ids, part_counts), **parts, "risk_share": risk_shares})
    return {
        tables.PART_LIFE.name: part_lives,
        tables.PART_DAMAGE.name: by_part(Outcome.damage_columns),
        tables.CYCLE_HISTOGRAM.name: by_part(Outcome.histogram_columns),
    }


def _unreliability_rows(ids: pa.Array, outcomes: Sequence[Outcome]) -> pa.Table:
    columns = {
        "converter_id": _repeated(ids, len(CURVE_AGES_YEARS)),
        "age_years": np.tile(CURVE_AGES_YEARS, len(ids)),
        "unreliability": np.concatenate([outcome.diagram.unreliability(CURVE_AGES_YEARS) for outcome in outcomes]),
    }
    return pa.table(columns)


def _warning_rows(ids: pa.Array, warnings: Sequence[Mapping[str, str]]) -> pa.Table:
    codes: list[str] = []
    messages: list[str] = []
    for raised in warnings:
        codes.extend(raised)
        messages.extend(raised.values())
    counts = [len(raised) for raised in warnings]
    return pa.table({"converter_id": _repeated(ids, counts), "code": codes, "message": messages})


def _identity(converter: Converter) -> dict[str, Any]:
    return {name: converter[name] for name in ("converter_id", "site_id", "design", "commissioned", "inputs_digest")}


def _interval_columns(interval: LifeInterval) -> dict[str, Any]:
    return {
        "b10_low_years": interval.low_years,
        "b10_high_years": interval.high_years,
        "main_doubt": interval.main_source,
    }


def _life(converter: Converter, outcome: Outcome, warnings: Mapping[str, str], as_of: dt.date) -> dict[str, Any]:
    coverage = outcome.exposure.coverage
    junctions_c = [life.peak_temperature_c for life in outcome.parts if life.kind in SWITCH_KINDS]
    fatigue_models: list[str] = []
    for stage in outcome.entry.design.stages.values():
        fatigue_models += [part.fatigue.kind for part in stage.parts]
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
        "fatigue_model": ", ".join(dict.fromkeys(fatigue_models)),
        "measured_values": ", ".join(outcome.entry.measured) or None,
    }
    return row | age_columns(outcome.diagram, outcome.b10_years, converter["commissioned"], as_of)


def assumed_rows(catalog: Catalog, designs: Iterable[str]) -> pa.Table:
    """Return the rows of `assumed_values` for some designs. A design with two names is listed once."""
    entries = {entry.name: entry for entry in map(catalog.__getitem__, designs)}
    records = []
    for name, entry in entries.items():
        for key in entry.assumed:
            origin = entry.origins[key]
            records.append({"design": name, "key": key, "value": _written(origin.value), "reason": origin.source})
    return tables.ASSUMED_VALUES.of_records(records)


def _written(value: object) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)
