"""The gates on feeds that have gone stale."""

import datetime as dt

import pyarrow as pa
import pyarrow.compute as pc

from gridlife_jobs.ingest.tables import CONVERTERS, OUTAGES, SITES
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.lake.schema import TIME
from gridlife_jobs.study import Study


def check_fresh(study: Study, lake: Lake) -> None:
    """Raise a `GateError` if the latest outage or the latest weather is older than the study's gates allow."""
    now = dt.datetime.now(dt.UTC)

    def check(gate: str, what: str, latest: dt.datetime | None) -> None:
        # A feed with no rows counts as older than any gate.
        age = now - (latest or dt.datetime.min.replace(tzinfo=dt.UTC))
        age_days = round(age / dt.timedelta(days=1), 2)
        if latest:
            finding = f"The latest {what} is from {latest:%Y-%m-%d}, {age_days:,.0f} days ago."
        else:
            finding = f"The lake has no {what}."
        study.gates.check(gate, age_days, finding, latest=latest)

    if study.gates.max_outage_age_days:
        check("max_outage_age_days", "outage", _latest_outage(lake, now))
    if study.gates.max_weather_age_days:
        sites = _sites_in_use(lake)
        if not lake.has(SITES):
            check("max_weather_age_days", "weather", None)
        if len(sites):
            stalest = sites.sort_by("last_time")[:1].to_pylist()[0]
            check("max_weather_age_days", f"weather at the site {stalest['site_id']!r}", stalest["last_time"])


def _latest_outage(lake: Lake, now: dt.datetime) -> dt.datetime | None:
    """Return the latest start up to now. Work that is planned for later does not show that the log still arrives."""
    latest_by_batch = []
    for rows in lake.scan(OUTAGES):
        starts = rows["start_time"]
        past_starts = starts.filter(pc.less_equal(starts, pa.scalar(now, TIME)))
        if len(past_starts):
            latest_by_batch.append(pc.max(past_starts).as_py())
    return max(latest_by_batch, default=None)


def _sites_in_use(lake: Lake) -> pa.Table:
    """Return the sites that converters use, or all if there is no converter. A typical year, which is fixed, is not."""
    sites = lake.read(SITES)
    sites = sites.filter(pc.invert(pc.match_substring(sites["flags"], "typical_year")))
    used = set()
    for converter in lake.read(CONVERTERS).select(["converter_id", "site_id", "power_site_id"]).to_pylist():
        site = converter["site_id"]
        power_site = converter["power_site_id"]
        telemetry_site = f"{site}/{power_site or converter['converter_id']}"
        used |= {site, power_site, telemetry_site}
    if not used:
        return sites
    return sites.filter(pc.is_in(sites["site_id"], pa.array(used, pa.string())))
