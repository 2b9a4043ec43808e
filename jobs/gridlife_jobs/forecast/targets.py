"""Which sites and designs a run forecasts, and from what."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from gridlife.catalog.designs import PvSource
from gridlife.catalog.loader import SHORT_OVERRIDES, Catalog, Entry
from gridlife.core.errors import InputError, or_error, suggestion
from gridlife.core.quantities import GHI, WIND
from gridlife.forecast.settings import Method, MethodSettings
from gridlife.forecast.training import Case
from gridlife_jobs.engines.tracking import Tracker
from gridlife_jobs.fleet.converters import Converter
from gridlife_jobs.fleet.fits import own_fit, winning_fits
from gridlife_jobs.fleet.site_weather import SiteRecord
from gridlife_jobs.fleet.telemetry import with_own_records
from gridlife_jobs.forecast.champion import read_backtest
from gridlife_jobs.forecast.task import Target, Trained
from gridlife_jobs.forecast.tracking import registered_name
from gridlife_jobs.ingest.tables import CONVERTERS
from gridlife_jobs.lake.lake import Lake
from gridlife_jobs.stored_model import StoredModel
from gridlife_jobs.study import Study

Sites = Mapping[str, SiteRecord | InputError]
_BUILT_IN = {GHI: "pv-boost-6kw", WIND: "dfig-2mw"}


def targets_of(lake: Lake, study: Study, catalog: Catalog, sites: Sites) -> Iterator[Target]:
    """Yield each site and design to forecast.

    A site that was not named is passed over if it holds nothing to forecast, as a meter's own record does.
    """
    chosen = study.forecast
    unknown = [site_id for site_id in chosen.sites if site_id not in sites]
    if unknown:
        raise InputError(f"--site: the lake has no weather for {unknown[0]!r}. {suggestion(unknown[0], sites)}")
    named = catalog[chosen.design] if chosen.design else None
    installed = _installed(lake, study, catalog)
    for site_id in sorted(set(chosen.sites or sites)):
        record = sites[site_id]
        drivers = [name for name in _BUILT_IN if isinstance(record, InputError) or name in record.held]
        if named:
            needed_driver = GHI if isinstance(named.design.source, PvSource) else WIND
            if chosen.sites or needed_driver in drivers:
                yield Target(site_id, named, record, installed[site_id].get(named.name, ()))
        elif drivers or chosen.sites:
            default_design = _BUILT_IN[drivers[0] if drivers else GHI]
            for design in sorted(installed[site_id]) or [default_design]:
                yield Target(site_id, catalog[design], record, installed[site_id].get(design, ()))


def _installed(lake: Lake, study: Study, catalog: Catalog) -> dict[str, dict[str, list[Converter]]]:
    """Return the first converter with each set of own values, by site and then by design."""
    fits = winning_fits(lake, study)
    own_values = [*SHORT_OVERRIDES, "overrides"]
    fleet = lake.read(CONVERTERS).select(["converter_id", "site_id", "power_site_id", "design", *own_values])
    installed: dict[str, dict[str, list[Converter]]] = defaultdict(dict)
    seen = set()
    for batch in with_own_records(lake, fleet).sort_by("converter_id").to_batches(50_000):
        for row in batch.to_pylist():
            row["fit"] = own_fit(fits, row)
            values = tuple(row[name] for name in ("site_id", "design", "fit", *own_values))
            if values in seen:
                continue
            seen.add(values)
            entry = or_error(catalog.__getitem__, row["design"])
            if isinstance(entry, Entry):
                installed[row["site_id"]].setdefault(entry.name, []).append(row)
    return installed


def from_champions(
    tracker: Tracker, study: Study, targets: list[Target]
) -> tuple[list[Target], dict[str, dict[str, Any]]]:
    """Return the targets with the champions' models as their sources, and each design's facts for the summary."""
    stored = []
    facts = {}
    for design in sorted({target.entry.name for target in targets}):
        of_design = [target for target in targets if target.entry.name == design]
        name = registered_name(study, design)
        hint = "Run `gridlife forecast --backtest` to train and register one."
        champion = tracker.champion(name)
        if champion is None:
            for target in of_design:
                stored.append(target._replace(source=InputError(f"The model {name} has no champion. {hint}")))
            continue
        with tracker.model_file(champion) as file:
            model = StoredModel(file)
            lacking = InputError(f"The champion, {champion.uri}, was trained without this site. {hint}")
            for target in of_design:
                source = model.read(target.site_id) if target.site_id in model.members else lacking
                stored.append(target._replace(source=source))
        for key in sorted(study.forecast.model_fields_set.intersection(MethodSettings.model_fields)):
            trained = getattr(MethodSettings(**model.facts["settings"]), key)
            if getattr(study.forecast, key) != trained:
                raise InputError(
                    f"forecast.{key}: the champion was trained with {trained}. "
                    "To use another value, choose a method other than champion."
                )
        facts[design] = {
            "model": champion.uri,
            "downscale_file": model.facts["downscale_file"],
            "downscale_seed": model.facts["downscale_seed"],
        }
    return stored, facts


def with_earlier_training(
    tracker: Tracker, study: Study, targets: list[Target], unchanged: list[dict[str, Any]], methods: Sequence[Method]
) -> list[Target]:
    """Give targets their earlier training as their source. What MLflow lacks is trained again.

    `unchanged` holds the rows of `forecast_summary` whose inputs are the same as before.
    """
    trained: dict[tuple[str, str], Trained] = {}
    for design in {row["design"] for row in unchanged}:
        rows = [row for row in unchanged if row["design"] == design]
        versions = tracker.versions_of(registered_name(study, design), rows[0]["run_id"])
        if not versions.keys() >= set(methods):
            continue
        for method in methods:
            cases = read_backtest(tracker.table_file(versions[method], "backtest"))
            by_site = {
                site_id: site_cases[list(Case._fields)].to_numpy().tolist()
                for site_id, site_cases in cases.groupby("site_id")
            }
            with tracker.model_file(versions[method]) as file:
                model = StoredModel(file)
                for row in rows:
                    site_id = row["site_id"]
                    training = trained.setdefault((site_id, design), Trained({}, []))
                    training.models[method] = model.read(site_id)
                    training.cases.extend(Case(*case) for case in by_site.get(site_id, ()))
    return [
        target._replace(source=trained.get((target.site_id, target.entry.name), target.source)) for target in targets
    ]
