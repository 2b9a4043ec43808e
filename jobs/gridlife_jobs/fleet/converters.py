"""Rows of the `converters` table."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd
import pyarrow as pa

from gridlife.catalog.loader import SHORT_OVERRIDES, Catalog, Entry
from gridlife.core.errors import InputError, or_error
from gridlife.core.phrases import counted
from gridlife_jobs.common.alerts import warn
from gridlife_jobs.common.gates import GateSettings

Converter = Mapping[str, Any]


def entry_of(catalog: Catalog, converter: Converter) -> Entry:
    """Return a converter's design from the catalog, with its overrides applied."""
    return with_own_values(catalog[converter["design"]], converter)


def with_own_values(entry: Entry, converter: Converter) -> Entry:
    """Apply a converter's overrides, and then its thermal fit if the row has one as JSON in `fit`."""
    overrides = {name: converter[name] for name in SHORT_OVERRIDES if converter[name] is not None}
    entry = entry.overridden(overrides | json.loads(converter["overrides"] or "{}"))
    return entry.overridden(json.loads(converter["fit"])) if converter.get("fit") else entry


def rated_kw_of(catalog: Catalog, converter: Converter) -> float:
    """Return a converter's rated power. The whole design is built only where its own columns cannot say."""
    if converter["overrides"] and "library_model" in converter["overrides"]:
        return entry_of(catalog, converter).design.rated_power_kw
    return float(
        converter["rated_power_kw"] or converter["size_kw"] or catalog[converter["design"]].design.rated_power_kw
    )


def design_names(catalog: Catalog, designs: pd.Series) -> pd.Series:
    """Return each design under the catalog's own name for it. One that the catalog lacks stays as it is."""
    entries = {design: or_error(catalog.__getitem__, design) for design in designs.unique()}
    return designs.map({design: getattr(entry, "name", None) or design for design, entry in entries.items()})


def units_of(converter: Converter) -> int:
    return int(converter["units"] or 1)


def without_errors(results: pa.Table, outcome: str, gates: GateSettings) -> pa.Table:
    """Return the rows that have no error. A few bad converters give a warning, and too many stop the job."""
    if results["error"].null_count == 0:
        (first,) = results[:1].to_pylist()
        converters = counted(len(results), "converter")
        raise InputError(f"None of the {converters} {outcome}. {first['converter_id']}: {first['error']}")
    failed = results.filter(results["error"].is_valid())
    if len(failed):
        finding = failures_in_words(failed, len(results), "converter_id", "converter")
        counts = {"failed": len(failed), "converters": len(results)}
        gates.check("max_failed_share", len(failed) / len(results), f"{finding} Nothing was stored.", **counts)
        warn("converters_failed", finding, **counts)
    return results.filter(results["error"].is_null())


def failures_in_words(failed: pa.Table, total: int, id_column: str, noun: str) -> str:
    (first,) = failed[:1].to_pylist()
    cause = first["error"].rstrip(".")
    return f"{len(failed):,} of {counted(total, noun)} failed. The first is {first[id_column]}: {cause}."


def tally(results: pa.Table, noun: str, reused: int) -> str:
    """Return a count such as "4 converters, 2 reused, 1 failed"."""
    failed = len(results) - results["error"].null_count
    counts = [counted(len(results), noun)]
    if reused:
        counts.append(f"{reused:,} reused")
    if failed:
        counts.append(f"{failed:,} failed")
    return ", ".join(counts)
