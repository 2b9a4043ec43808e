"""Plans for a register's components, and the ranking of feeders."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gridlife.outages.synthetic import synthetic_fleet
from lakes import save, table, versions
from noting import noted
from plans import payments, present_costs, simulated

pytestmark = pytest.mark.engines


def studied(plan=None, **sections):
    dates = {"lifetime": {"as_of": "2026-01-01"}, "plan": {"curve_points": 0} | (plan or {})}
    Path("default.yaml").write_text(json.dumps(dates | sections))
    return "--study", "default.yaml"


@pytest.mark.long
def test_a_real_register_alone_is_planned(run, real_outages):
    for name in ("power_transformer", "circuit_breaker"):
        path = real_outages / "relife_lifetimes" / f"{name}.csv"
        assert run("ingest", "components", path, "--group", name, "--column", "age_years=time").code == 0
    assert run("assets").code == 0
    before, refused = versions(), run("plan")
    assert (refused.code, refused.err.count("\n"), versions()) == (2, 1, before)
    assert all(word in refused.err for word in ("planned_cost", "failed_cost", "power_transformer", "circuit_breaker"))

    costs = {"power_transformer": {"planned": 3e6, "failed": 11e6}}
    found = run("plan", "--discount-rate", 0.04, "--years", 5, "--json", *studied({"costs": costs})).json
    plan, left, by_age = found["strategies"]
    assert (plan["converters"], plan["components"], *table("plan_groups")["fixed_age_years"]) == (0, 1650 - 318, 59)
    assert "'circuit_breaker'" in noted(found, "components_without_costs")
    assert plan["high_saving"] > plan["saving"] > plan["low_saving"] > 0
    assert plan["saving"] >= by_age["saving"] > left["saving"] == 0
    first = table("plan_assets").query("year == 2026")
    # The choice is between now and a year on, so all go that are past ReLife's best age, less half a year.
    register = table("components").query("group == 'power_transformer' and not failed")
    assert set(first["asset_id"]) == set(register["component_id"][register["age_years"] > 58.948 - 0.5])
    assert (set(first["cost"]), set(first["kind"]), set(first["action"])) == ({3e6}, {"component"}, {"replace"})

    shown = run("plan", "--budget", 3e7, *studied({"costs": costs, "curve_points": 3})).out
    assert all(
        words in shown for words in ("In 2026, replace power_transformer", "chance that the plan pays", "passing")
    )
    assert table("plan_assets").groupby("year")["cost"].sum().max() <= 3e7
    assert run("report").code == 0


def test_the_stored_rules_save_what_is_claimed(run):
    ages, names = np.arange(2, 26, 2), [f"T{k}" for k in range(12)]
    rows = {"id": names, "type": "t", "age": ages, "Replacement cost (k€)": 1, "customers": np.arange(12) * 5}
    run("ingest", "components", save("register.csv", pd.DataFrame(rows)))
    assert "plan.lives: {t: {scale_years" in run("plan").err
    settings = {"lives": {"t": {"scale_years": 12, "shape": 3}}, "costs": {"t": {"planned": 5, "failed": 2500}}}
    settings["costs"] |= {"T0": {"failed": 9000, "outage_h": 1}}
    found = run("plan", "--budget", 2000, "--value-of-lost-load", 5000, "--json", *studied(settings)).json
    due, rules, random, paid = table("plan_assets"), table("plan_rules"), np.random.default_rng(0), 0
    for k, name in enumerate(names):
        first = due["year"][due["asset_id"] == name].min() - 2026
        later = np.full(21, -1)
        later[rules["fitted_year"][rules["asset_id"] == name] - 2026] = rules["year"][rules["asset_id"] == name] - 2026

        def act(year, born, _, first=first, later=later):
            return year == np.where(born < 0, first, later[np.round(born).clip(0).astype(int)])

        failed = 9000 if k == 0 else 2500 + 5 * k * 2 * 4 / 1000 * 5000
        row = {"scale": 12, "shape": 3, "age_years": ages[k], "planned": 1000, "failed": failed}
        paid = paid + payments(row, simulated(row, act, 20, np.ones(20_000), random))
    years, costs = pd.DataFrame(found["years"]).query("strategy == 'plan'"), present_costs(paid)
    assert years["present_cost"].sum() == pytest.approx(costs.mean(), abs=3 * costs.std() / len(costs) ** 0.5)
    np.testing.assert_allclose(years["overrun_chance"], (paid[0] > 2000).mean(axis=0), atol=0.03)
    assert "interruption_h 4, customer_kw 2" in noted(found, "settings_assumed")

    for wrong, message in (
        ({"costs": {"tt": {"planned": 1}}}, "no design, group or asset is named 'tt'"),
        ({"costs": {"t": {"capacitors": {"planned": 1}}}}, "only a converter has parts"),
        ({"lives": {"u": {"scale_years": 1, "shape": 1}}}, "the register has no group 'u'"),
        ({"on_grid": {"T1": "branch 1"}}, "the study has no grid"),
        ({"forbid": [{"assets": "T77"}]}, "Did you mean 'T7'?"),
    ):
        assert message in run("plan", *studied(settings | wrong)).err
    dear = run("plan", "--budget", 999, "--json", *studied(settings)).json
    assert "T0 and 11 more" in noted(dear, "unit_above_budget")
    short = run("plan", "--budget", 2000, "--failures-from-budget", "--json", *studied(settings)).json
    assert (short["strategies"][0]["within_budget"], short["note_codes"][0]) == (False, "budget_too_small")


@pytest.fixture
def two_lines(run):
    """Of 50 and 45 MW, to a load of 50 MW."""
    Path("grid").mkdir()
    Path("grid/case.m").write_text(
        "mpc.bus = [1 3 0; 2 1 50];\nmpc.gen = [1 0 0 0 0 1 100 1 99 0];\n"
        "mpc.branch = [1 2 0 .1 0 50 0 0 0 0 1; 1 2 0 .1 0 45 0 0 0 0 1];"
    )
    Path("grid/gen_reliability.csv").write_text("gen_row,mttf_h,mttr_h\n1,1e9,1")
    Path("grid/branch_reliability.csv").write_text("branch_row,outages_per_year,repair_h\n1,1e-6,1\n2,1e-6,1")


def test_a_component_on_the_grid_costs_its_marginal_eens(run, two_lines):
    rows = {"id": ["T", "branch 2"], "type": "t", "age": 10, "planned_cost": 1e5, "failed_cost": 1e5, "customers": 7}
    run("ingest", "components", save("register.csv", pd.DataFrame(rows)))
    settings = {"lives": {"t": {"scale_years": 40, "shape": 3}}, "on_grid": {"T": "branch 1"}, "failed_outage_h": 100}
    found = run("plan", "--grid", "grid", "--years", 2, "--json", *studied(settings, adequacy={"load": "peak"})).json
    (left,) = (row for row in found["years"] if (row["strategy"], row["year"]) == ("run-to-failure", 2026))
    # Without the first line 5 MW are short. Without the second, nothing is.
    assert left["component_unserved_mwh"] == pytest.approx(left["wear_out_failures"] / 2 * 5 * 100, rel=0.01)
    assert [row["asset_id"] for row in found["assets"]] == ["T"]


@pytest.mark.long
def test_the_first_year_is_the_same_for_every_horizon_as_the_load_grows(run, two_lines):
    rows = pd.DataFrame({"id": [f"T{k}" for k in range(300)], "type": "t", "age": np.linspace(0, 15, 300)})
    run("ingest", "components", save("register.csv", rows.assign(planned_cost=1e6, failed_cost=1e6)))
    settings = {
        "lives": {"t": {"scale_years": 15, "shape": 3}},
        "on_grid": dict.fromkeys(rows["id"], "branch 1"),
        "failed_outage_h": 100,
        "load_growth": 0.02,
    }
    flags, lists = ("--grid", "grid", "--json", *studied(settings, adequacy={"load": "peak"})), []
    for years in (1, 5, 10, 20):
        due = run("plan", "--years", years, *flags).json["assets"]
        lists.append({row["asset_id"] for row in due if row["year"] == 2026})
    assert 30 < len(lists[0]) < 290
    assert lists == [lists[0]] * 4


def test_feeders_are_ranked_by_the_cost_of_their_outages(run):
    fleet = synthetic_fleet(30, 3)
    run("ingest", "outages", save("log.csv", fleet.outages))
    run("ingest", "components", save("feeders.csv", fleet.components.filter(regex="^(?!true_)")))
    assert run("outages").code == 0
    shown = run("plan", *studied({"costs": {"rural": {"repair": 3000}}, "customer_kw": 3})).out
    feeders = table("plan_feeders", "rank").set_index("component_id")
    health = table("component_health").set_index("component_id").loc[feeders.index]
    repairs = 3000 * health["expected_outages_next_year"] * (health["group"] == "rural")
    expected = repairs + health["expected_customer_minutes_next_year"] / 60 * 0.003 * 10_000
    np.testing.assert_allclose(feeders["yearly_cost"], expected)
    assert (len(feeders), expected.is_monotonic_decreasing, repairs.any()) == (30, True, True)
    assert f"The worst is {feeders.index[0]}" in shown
    assert noted(table("plan_summary").iloc[0], "feeders_without_repair_cost") in shown
    assert run("report").code == 0
