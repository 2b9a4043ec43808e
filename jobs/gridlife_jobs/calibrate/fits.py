"""The fits that other jobs use."""

from gridlife_jobs.calibrate.tables import THERMAL_FITS
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.study import Study


def winning_fits(lake: Lake, study: Study) -> dict[str, tuple[str, str]]:
    """By converter: the site of the telemetry that was fitted, and the overrides as JSON."""
    rows = lake.read(THERMAL_FITS, study.name).sort_by("converter_id").to_pylist() if study.lifetime.use_fits else []
    return {row["converter_id"]: (row["telemetry_site_id"], row["overrides"]) for row in rows if row["overrides"]}
