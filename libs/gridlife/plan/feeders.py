"""Components that are mended and never replaced, ranked by what their outages cost."""

import pandas as pd

from gridlife.core.notes import Note
from gridlife.core.phrases import counted
from gridlife.plan.costs import Costs
from gridlife.plan.settings import PlanSettings

_OUTAGES = "expected_outages_next_year"
_MINUTES = "expected_customer_minutes_next_year"


def ranked_feeders(
    components: pd.DataFrame, register: pd.DataFrame, settings: PlanSettings, costs: Costs
) -> tuple[pd.DataFrame, list[Note]]:
    """Return the rows of `plan_feeders`, and notes. A cost that cannot be known stays missing.

    Args:
        components: the rows of `asset_models` for components.
        register: by id, the columns of the table `components`.
        settings: the study's section `plan`.
        costs: the study's costs.
    """
    failed = register.index[register["failed_on"].notna() | register["failed"].eq(True)]
    replaced_groups = components["group"][components.index.isin(failed) | components["wear_source"].notna()]
    is_replaced = components.index.isin(register.index) & components["group"].isin(replaced_groups)
    rows = components[~is_replaced].rename(columns={"expected_failures_next_year": _OUTAGES})
    rows = rows[rows["logged_outages"].groupby(rows["group"]).transform("sum") > 0].dropna(subset=_OUTAGES)

    rows = rows[["group", "trend", _OUTAGES, _MINUTES]].astype({_OUTAGES: float, _MINUTES: float}).sort_index()
    rows["repair_cost"] = rows[_OUTAGES] * costs.of("repair", rows["group"])
    rows["unserved_mwh"] = rows[_MINUTES] / 60 * settings.in_use.customer_kw / 1000
    rows["lost_supply_cost"] = rows["unserved_mwh"] * settings.in_use.value_of_lost_load_per_mwh
    rows["yearly_cost"] = rows[["repair_cost", "lost_supply_cost"]].sum(axis=1, min_count=1)
    rows = rows.sort_values(["yearly_cost", _OUTAGES], ascending=False, kind="stable")

    notes = []
    unpriced = rows["group"][rows["repair_cost"].isna()]
    if len(unpriced):
        notes.append(
            Note(
                "feeders_without_repair_cost",
                f"The ranking of feeders leaves out the cost of repairs for {counted(len(unpriced), 'feeder')}. "
                f"Give plan.costs: {{{unpriced.iloc[0]}: {{repair: SUM}}}}.",
            )
        )
    if len(rows) and rows["lost_supply_cost"].isna().all():
        notes.append(
            Note(
                "feeders_without_customers",
                "The ranking of feeders leaves out lost supply, because the log does not count customers.",
            )
        )
    return rows.assign(rank=range(1, len(rows) + 1)).reset_index(names="component_id"), notes
