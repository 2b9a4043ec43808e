"""The fits of `calibrate`, which set the temperatures that lives and failure rates follow."""

from collections.abc import Mapping, Sequence
from typing import Any

from gridlife_jobs.calibrate.tables import THERMAL_FITS
from gridlife_jobs.fleet.converters import Converter
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.study import Study


def winning_fits(lake: Lake, study: Study) -> dict[str, tuple[str, str]]:
    """Return, for each converter with a fit, the site of the telemetry that was fitted and the overrides as JSON."""
    if not study.lifetime.use_fits:
        return {}
    rows = lake.read(THERMAL_FITS, study.name).sort_by("converter_id").to_pylist()
    return {row["converter_id"]: (row["telemetry_site_id"], row["overrides"]) for row in rows if row["overrides"]}


def own_fit(fits: Mapping[str, tuple[str, str]], converter: Converter) -> str | None:
    """Return a converter's overrides from `winning_fits`. A fit to some other record is not its own any more."""
    fitted_record, overrides = fits.get(converter["converter_id"], (None, None))
    own_record = converter["power_site_id"] or converter["site_id"]
    return overrides if fitted_record == own_record else None


def with_fits(lake: Lake, study: Study, converters: Sequence[Converter]) -> list[dict[str, Any]]:
    """Give each row its `fit`: the overrides as JSON, or None. The rows must have their own records filled in."""
    fits = winning_fits(lake, study)
    return [{**converter, "fit": own_fit(fits, converter)} for converter in converters]
