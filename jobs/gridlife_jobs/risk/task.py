"""What a Dask worker does for `risk`: one design, from its records to its result files."""

import datetime as dt
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gridlife.core.arrays import Floats
from gridlife.core.phrases import counted, first_and_more
from gridlife.core.random import stream_key
from gridlife.risk.backtest import later_forecasts
from gridlife.risk.learning import learn
from gridlife.risk.results import design_risk
from gridlife_jobs.lake.data_files import DataFile, ResultFolder
from gridlife_jobs.risk.designs import Design
from gridlife_jobs.risk.log import year_of
from gridlife_jobs.risk.tables import CONVERTER_AGES, CONVERTER_RISK, CONVERTER_RISK_YEARS
from gridlife_jobs.study import Study

#: A site that should have had this many failures and has none is more likely missing from the log.
_SUSPECT_SILENCE = 15
#: Next year's wear-outs are suspect at this many times the most replacements that any year of the log has had.
_SUSPECT_WEAR = 3


class RiskTask(NamedTuple):
    design: Design
    study: Study
    as_of: dt.date
    split_day: dt.date | None
    folder: ResultFolder


class Learned(NamedTuple):
    files: dict[str, DataFile]
    #: Its row of `design_risk`.
    row: dict[str, Any]
    #: By draw, with the columns of `priors.PARAMETERS`.
    parameters: Floats
    #: By year: the expected failures and wear-outs, and draws of the first.
    sums: pd.DataFrame
    totals: Floats
    backtest: tuple[pd.DataFrame, dict[str, Floats]]
    notes: list[str]


def assess(task: RiskTask) -> Learned:
    design, origin, seed = task.design, year_of(task.as_of), stream_key(task.study.seed, task.design.name)
    history, rows = design.history, design.history.rows
    belief = learn(history.before(origin), design.prior, seed)
    risk = design_risk(history, belief, origin, task.study.risk.years, seed)
    ids, lives = rows.index.to_numpy(), rows["b10_years"].to_numpy()
    converters = pd.concat([rows[["site_id", "design", "units", "stress"]].reset_index(), risk.converters], axis=1)
    converters = converters.assign(
        **{f"{end}b10_years": lives * converters.pop(f"{end}life_factor") for end in ("", "low_", "high_")},
        physics_b10_years=lives,
        repair_h=design.repair_h,
        as_of=task.as_of,
    )
    years = risk.years.assign(converter_id=ids[risk.years["row"]]).drop(columns="row")
    ages = pd.DataFrame(
        {"converter_id": ids[risk.cohorts.row], "units": risk.cohorts.units, "age_years": risk.cohorts.ages}
    )
    ages = ages[np.isin(risk.cohorts.row, history.spells.row[history.spells.replaced < origin])]
    frames = {CONVERTER_RISK: converters, CONVERTER_RISK_YEARS: years, CONVERTER_AGES: ages}
    files = task.folder.write({table: table.of_frames([frame]) for table, frame in frames.items()})
    row = risk.design | {"design": design.name, "units": int(rows["units"].sum()), "prior_source": design.prior_source}
    sums = years.groupby("years_ahead")[["expected_failures", "wear_outs"]].sum()
    backtest = (
        later_forecasts(history, design.prior, year_of(task.split_day), seed)
        if task.split_day
        else (pd.DataFrame(), {})
    )
    return Learned(
        files, row, belief.values, sums, risk.totals, backtest, _notes(design, converters, belief.used_share)
    )


def _notes(design: Design, converters: pd.DataFrame, used_share: float) -> list[str]:
    notes, sites = [], converters.groupby("site_id")[["failures", "observed_unit_years"]].sum()
    rate = sites["failures"].sum() / max(sites["observed_unit_years"].sum(), 1e-9)
    rate = rate or design.prior.rate_per_year
    is_suspect = (sites["failures"] == 0) & (rate * sites["observed_unit_years"] > _SUSPECT_SILENCE)
    if silent := list(sites.index[is_suspect]):
        notes.append(
            f"The log has no failure of {design.name} at {counted(len(silent), 'site')} ({first_and_more(silent)}), "
            "where many were expected. If the log covers only some converters, name them with --covered."
        )
    events, wear_outs = design.history.events, converters["wear_outs_next_year"].sum()
    replaced = np.floor(events["time"][events["is_failure"] & events["is_replacement"]])
    if len(replaced) and wear_outs > _SUSPECT_WEAR * ((most := replaced.value_counts().max()) + 1):
        notes.append(
            f"About {wear_outs:,.0f} of next year's failures of {design.name} are put down to wear-out, but no year of "
            f"the log has more than {counted(most, 'replacement')} after a failure. Repairs that grow more common "
            "with age may have been read as wear-out. Then its life is too short, and its unserved energy too high."
        )
    if used_share < 1:
        notes.append(
            f"The parameters that all converters of {design.name} share were learned from a random {used_share:.0%} "
            "of them. Each converter's own adjustment (its frailty) still uses all its records."
        )
    return notes
