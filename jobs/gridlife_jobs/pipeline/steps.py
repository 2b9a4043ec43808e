"""Each job as `run` calls it, with a line on its outcome. A job's module, and so its engine, loads only here."""

from collections.abc import Callable
from typing import Any

from gridlife.core.phrases import counted
from gridlife_jobs import wording
from gridlife_jobs.study import Study
from gridlife_jobs.study_inputs import Source, WeatherSource

#: The job's own summary, and the line.
Outcome = tuple[Any, str]


def ingest(study: Study, kind: str, source: Source, again: bool) -> Outcome:
    from gridlife_jobs.ingest import asset_lists, outages, weather

    options = source.options(getattr(study.ingest, kind))
    if isinstance(source, WeatherSource):
        summary = weather.ingest_weather(study, source.locations, options, source.site, source.site_from, again=again)
    elif kind == "outages":
        summary = outages.ingest_outages(study, source.locations, options, again=again)
    else:
        summary = getattr(asset_lists, f"ingest_{kind}")(study, source.locations, options)
    return summary, str(summary.counts) if summary.files else "already in the lake"


def _tally(rows: Any, noun: str, reused: int) -> str:
    failed = len(rows) - rows["error"].null_count
    return counted(len(rows), noun) + f", {reused:,} reused" * bool(reused) + f", {failed:,} failed" * bool(failed)


def _outages(study: Study, reuse: bool) -> Outcome:
    from gridlife_jobs.outages.job import run_outages

    facts = (summary := run_outages(study)).facts
    return summary, f"{counted(facts['components'], 'component')}, {facts['worsening']} worsening" if facts else ""


def _forecast(study: Study, reuse: bool) -> Outcome:
    from gridlife_jobs.forecast.job import run_forecast

    summary = run_forecast(study, reuse)
    return summary, _tally(summary.sites, "forecast", summary.reused)


def _lifetime(study: Study, reuse: bool) -> Outcome:
    from gridlife_jobs.lifetime.job import run_lifetime

    summary = run_lifetime(study, reuse)
    return summary, _tally(summary.lives, "converter", summary.reused)


def _rates(study: Study, reuse: bool) -> Outcome:
    from gridlife_jobs.adequacy.rates_job import run_rates

    summary = run_rates(study, reuse)
    return summary, _tally(summary.rates, "converter", summary.reused)


def _adequacy(study: Study, reuse: bool) -> Outcome:
    from gridlife_jobs.adequacy.job import run_adequacy

    first, *others = (summary := run_adequacy(study)).tables["adequacy"].to_pylist()
    eens = f"EENS {wording.index(first, 'eens_mwh_per_year')} MWh a year"
    return summary, eens + f" in {first['scenario']}, and {counted(len(others), 'more scenario')}" * bool(others)


def _surrogate(study: Study, reuse: bool) -> Outcome:
    from gridlife_jobs.surrogate.job import run_surrogate

    summary = run_surrogate(study)
    return summary, counted(len(summary.tables["surrogate_summary"]), "surrogate")


def _plan(study: Study, reuse: bool) -> Outcome:
    from gridlife_jobs.plan.job import run_plan

    summary = run_plan(study)
    return summary, counted(sum(summary.tables["plan"]["units"].to_pylist()), "planned replacement")


def _publish(study: Study, reuse: bool) -> Outcome:
    from gridlife_jobs.publish import run_publish

    published = run_publish(study, reuse)
    return published, f"{counted(len(published.rows), 'table')} to {study.publish.to}"


def _report(study: Study, reuse: bool) -> Outcome:
    from gridlife_jobs.report.page import write_report

    return (written := write_report(study)), str(written.page)


#: Each takes the study, and whether results that still hold may be reused.
STEPS: dict[str, Callable[[Study, bool], Outcome]] = {
    "outages": _outages,
    "forecast": _forecast,
    "lifetime": _lifetime,
    "rates": _rates,
    "adequacy": _adequacy,
    "surrogate": _surrogate,
    "plan": _plan,
    "publish": _publish,
    "report": _report,
}
