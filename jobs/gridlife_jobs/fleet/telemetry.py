"""Which of the lake's records is each converter's own."""

from collections import defaultdict
from collections.abc import Mapping

import pyarrow as pa

from gridlife.core.labels import squash
from gridlife.core.notes import Note
from gridlife.core.phrases import first_and_more
from gridlife_jobs.ingest.tables import SITES
from gridlife_jobs.lake.lake import Lake


def converter_sites(lake: Lake) -> dict[str, dict[str, str]]:
    """Return the site SITE/ID that holds each converter's rows, by site and then by the id that the files give it."""
    own: dict[str, dict[str, str]] = defaultdict(dict)
    for row in lake.read(SITES).select(["site_id", "converter_id"]).to_pylist():
        converter = row["converter_id"]
        if converter:
            own[row["site_id"].removesuffix(f"/{converter}")][converter] = row["site_id"]
    return dict(own)


def with_own_records(lake: Lake, fleet: pa.Table) -> pa.Table:
    """Fill in `power_site_id` where its site's files have a converter's id, or the id given in that column."""
    own = converter_sites(lake)
    if not own:
        return fleet
    alike = {site: _by_squashed_id(of_site) for site, of_site in own.items()}
    sites = set(lake.read(SITES)["site_id"].to_pylist())

    def record_of(site: str, converter: str, given: str | None) -> str | None:
        if given in sites or site not in own:
            return given
        name = given or converter
        return own[site].get(name) or alike[site].get(squash(name)) or given

    ids = (fleet[name].to_pylist() for name in ("site_id", "converter_id", "power_site_id"))
    records = pa.array(list(map(record_of, *ids)), pa.string())
    return fleet.set_column(fleet.schema.get_field_index("power_site_id"), "power_site_id", records)


def _by_squashed_id(sites: Mapping[str, str]) -> dict[str, str | None]:
    """Key the sites so that "inv a" finds INV-A. Two ids that squash alike, as 1.11 and 11.1 do, match nothing."""
    alike: dict[str, str | None] = {}
    for converter, site in sites.items():
        squashed = squash(converter)
        alike[squashed] = None if squashed in alike else site
    return alike


def unclaimed_note(lake: Lake, fleet: pa.Table) -> list[Note]:
    """Return a note on any telemetry that no converter uses. `fleet` must have its own records filled in."""
    claimed = {*fleet["site_id"].unique().to_pylist(), *fleet["power_site_id"].unique().to_pylist()}
    unused = []
    for records in converter_sites(lake).values():
        unused += [site for site in records.values() if site not in claimed]
    if not unused:
        return []
    return [
        Note(
            "telemetry_unused",
            f"No converter uses the telemetry of {first_and_more(unused)}. "
            "Give the converter the id that it has in the files, or put that id in its power_site_id.",
        )
    ]
