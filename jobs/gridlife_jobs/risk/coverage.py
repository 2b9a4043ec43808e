"""Which units the log covers, and when. Only there is silence evidence."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gridlife.core.arrays import Flags
from gridlife.core.errors import InputError, suggestion
from gridlife.core.phrases import counted, first_and_more
from gridlife.core.quantities import DAYS_PER_YEAR
from gridlife.risk import matching
from gridlife_jobs.risk.log import Log, day_of, year_of, years_of
from gridlife_jobs.study import Study


class Coverage(NamedTuple):
    #: As in `History`, with rows counted over the whole fleet. The events also have `hours`.
    pools: pd.DataFrame
    events: pd.DataFrame
    notes: list[str]


def covered(fleet: pd.DataFrame, log: Log, study: Study, origin: float) -> Coverage:
    """`fleet` is by converter's id, with `units`, `commissioned` and `kind`. Nothing after `origin` is evidence."""
    first, stop = _window(log, study, origin)
    is_covered, notes = _covered_converters(fleet, log, study)
    pools, pool_of = _pools(fleet, log, study)
    is_seen = is_covered[pools["row"]] & pools["is_listed"]
    # A register that says when its record began vouches for that time, even where the lake has no log.
    stated_first, stated_stop = pools["first"].to_numpy(), pools["stop"].to_numpy()
    earliest = year_of(study.risk.first_day) if study.risk.first_day else -np.inf
    latest = min(year_of(study.risk.last_day, 1) if study.risk.last_day else np.inf, origin)
    pools["first"] = np.where(np.isnan(stated_first), first, np.maximum(stated_first, earliest))
    if log.span:
        vouched = pools["failed"].isna() & ~np.isnan(stated_stop)
        pools["stop"] = np.where(vouched, np.minimum(stated_stop, latest), np.fmin(stated_stop, stop))
    else:
        pools["stop"], is_seen = np.fmin(stated_stop, latest), is_seen & ~np.isnan(stated_first)
    pools["stop"] = pools["stop"].where(is_seen, pools["first"])
    events = _events(log, pools, pool_of)
    return Coverage(pools, events, [*notes, *_left_out(events, pools)])


def _window(log: Log, study: Study, origin: float) -> tuple[float, float]:
    first_day, last_day = study.risk.first_day or study.outages.first_day, study.risk.last_day or study.outages.last_day
    if first_day and last_day and first_day > last_day:
        raise InputError(f"--from {first_day} is after --to {last_day}.")
    if log.span is None:
        return origin, origin
    first, stop = year_of(first_day) if first_day else log.span[0], year_of(last_day, 1) if last_day else log.span[1]
    if first >= stop:
        span = f"{day_of(log.span[0])} to {day_of(log.span[1] - 1 / DAYS_PER_YEAR)}"
        raise InputError(f"The window is empty, since the log runs from {span}. Give both --from and --to.")
    return first, min(stop, origin)


def _covered_converters(fleet: pd.DataFrame, log: Log, study: Study) -> tuple[Flags, list[str]]:
    """Unless the user says, a log that names one PV or wind converter covers all of that kind."""
    if study.risk.covered:
        ids = sorted(fleet.index)
        chosen = {pattern: matching.matching(pattern, ids) for pattern in study.risk.covered}
        if unmatched := [pattern for pattern, names in chosen.items() if not names]:
            raise InputError(
                f"--covered: no converter matches {unmatched[0]!r}. {suggestion(unmatched[0], ids[:20_000])}"
            )
        return fleet.index.isin([name for names in chosen.values() for name in names]), []
    logged_kinds = fleet["kind"][log.owners[log.outages["component_id"].unique()]].unique()
    is_covered = fleet["kind"].isin(logged_kinds) | fleet.index.isin(log.owners) | bool(study.risk.first_day)
    notes = []
    if log.span and (silent := list(fleet.index[~is_covered])):
        notes.append(
            f"The log names no converter of the same kind as {first_and_more(silent)}, so it is not taken to cover "
            "that kind. If it would have recorded their failures, give its first day with --from."
        )
    return np.asarray(is_covered & ~fleet.index.isin(log.misspelt)), notes


def _pools(fleet: pd.DataFrame, log: Log, study: Study) -> tuple[pd.DataFrame, pd.Series]:
    """A pool for each unit that the log names by itself, and one for the rest of each row; and each id's pool."""
    ids = log.owners.rename("converter").to_frame().join(log.register)
    ids["row"], is_own_id = fleet.index.get_indexer(ids["converter"]), ids.index == ids["converter"]
    ids["is_listed"] = ids.index.isin(log.register.index) | ids.index.isin(list(study.rates.from_outages))
    by_row, units = ids.groupby("row"), fleet["units"].to_numpy()
    has_own_id = ids["row"].isin(ids["row"][is_own_id])
    apart = ids[~has_own_id & (by_row["row"].transform("size") <= units[ids["row"]])]
    rest = pd.DataFrame(
        {"row": np.arange(len(fleet)), "units": units - np.bincount(apart["row"], minlength=len(fleet))}
    )
    # Where the user lists a row's units, those that are not listed are not in the log.
    rest["is_listed"] = ~rest["row"].isin(apart["row"][apart["is_listed"]])
    rest = rest.join(ids[is_own_id].set_index("row")[["first", "stop", "failed"]])[rest["units"] > 0]
    pools = pd.concat([apart.assign(units=1, is_listed=True).reset_index(names="component_id"), rest])
    pools = pools.sort_values("row", kind="stable", ignore_index=True)
    of_rows = years_of(fleet["commissioned"]).to_numpy()[pools["row"]]
    pools["commissioned"] = np.where(pools["commissioned"].isna(), of_rows, pools["commissioned"])
    pool_of = pd.Series(np.searchsorted(pools["row"], ids["row"], "right") - 1, ids.index)
    named = pools["component_id"].dropna()
    pool_of[named] = named.index
    return pools.astype({"units": np.int64, "is_listed": bool}), pool_of


def _events(log: Log, pools: pd.DataFrame, pool_of: pd.Series) -> pd.DataFrame:
    kinds = log.outages["counted_as"]
    events = log.outages.assign(
        pool=log.outages["component_id"].map(pool_of),
        is_failure=kinds.isin([matching.REPAIR, matching.REPLACEMENT]),
        is_replacement=kinds.isin([matching.REPLACEMENT, matching.PLANNED_REPLACEMENT]),
    )[["pool", "time", "hours", "is_failure", "is_replacement"]]
    events = events[events["is_failure"] | events["is_replacement"]].astype({"pool": np.int64})
    # A life that the register ends in failure is one, unless the log has it too.
    days_apart = DAYS_PER_YEAR * (events["time"] - pools["failed"].to_numpy()[events["pool"]])
    ended = pools["failed"].dropna().drop(events["pool"][days_apart.between(-2, 1) & events["is_failure"]])
    if len(ended):
        endings = pd.DataFrame({"pool": ended.index, "time": ended, "is_failure": True, "is_replacement": False})
        events = pd.concat([events, endings]) if len(events) else endings.assign(hours=np.nan)
    return events.sort_values(["pool", "time", "is_replacement"], ignore_index=True)


def _left_out(events: pd.DataFrame, pools: pd.DataFrame) -> list[str]:
    failures, notes = events[events["is_failure"]], []
    own = pools.iloc[failures["pool"]].set_index(failures.index)
    is_earlier = failures["time"] < own["commissioned"]
    if earlier := int(is_earlier.sum()):
        notes.append(
            f"Left out {counted(earlier, 'failure')} from before the converter's commissioning. If you update that "
            "date at each replacement, give the original date instead, and name the causes of replacements with "
            "--replacement."
        )
    if outside := int((~is_earlier & ~failures["time"].between(own["first"], own["stop"], "left")).sum()):
        notes.append(f"Left out {counted(outside, 'failure')} outside the time or the converters that the log covers.")
    return notes
