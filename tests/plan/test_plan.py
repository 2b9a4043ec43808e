import itertools

import numpy as np
import pytest
from scipy import integrate, optimize, special

from gridlife.lifedata.curves import AGES_YEARS
from gridlife.plan.renewal import renewals
from gridlife.plan.schedules import Schedules, at_fixed_age, best_fixed_age, run_to_failure
from gridlife.plan.solver import solve
from plans import economics_of, random_rows, simulated

ONE = {"scale": 10.0, "shape": 3.0, "planned": 100.0, "failed": 600.0}


def test_renewals_are_exact_for_exponential_and_erlang_lives():
    years = np.arange(21)
    hazards = np.array([AGES_YEARS / 3, 0.5 * AGES_YEARS - np.log1p(0.5 * AGES_YEARS)])
    found = renewals(hazards, np.array([7.0, 0]), 20)
    np.testing.assert_allclose([found.kept[0], found.fresh[0]], 1 / 3, rtol=1e-3)
    np.testing.assert_allclose(found.kept[1], np.diff(0.25 * years + np.exp(-1.0 * years) / 4), rtol=2e-3)


@pytest.mark.parametrize(
    ("scale", "shape", "age_years"), [(8, 3, 6.5), (0.7, 4, 0.1), (12, 8, 30), (5, 2, -3.5), (900, 5, 9)]
)
def test_renewals_agree_with_a_simulation(scale, shape, age_years):
    found = renewals((AGES_YEARS[None] / scale) ** shape, np.array([age_years]), 15).kept[0]
    failures, _ = simulated(scale, shape, age_years, [False] * 15, 100_000, np.random.default_rng(0))
    np.testing.assert_allclose(found, failures.mean(axis=0), atol=0.012)


def test_one_unit_is_replaced_at_the_textbook_block_interval():
    # Barlow and Proschan: the least of (c_p + c_f · M(T)) / T, here with M by Smith and Leadbetter's series.
    gammas, terms = [special.gamma(1 + 3 * k) / special.factorial(k) for k in range(1, 25)], []
    for k, gamma in enumerate(gammas):
        terms.append(gamma - sum(gammas[j] * terms[k - 1 - j] for j in range(k)))

    def cost_rate(years):
        renewed = sum(
            (-1) ** k * a * (years / 10) ** (3 * k + 3) / special.gamma(3 * k + 4) for k, a in enumerate(terms)
        )
        return (100 + 600 * renewed) / years

    best = min(range(1, 11), key=cost_rate)
    economics = economics_of(ONE | {"age_years": 0.0}, years=30, discount_rate=0)
    schedules = solve(economics.problem).schedules
    assert best == 5
    assert np.diff(np.flatnonzero(schedules.replaces[0]), prepend=0).tolist()[:4] == [best] * 4
    assert economics.by_year(schedules, np.zeros(30))["total_cost"][5:10].mean() == pytest.approx(
        cost_rate(5), rel=1e-3
    )


@pytest.mark.parametrize(("failed", "discount_rate"), [(600, 0), (250, 0), (250, 0.08)])
def test_a_one_year_plan_replaces_what_is_past_the_textbook_age(failed, discount_rate):
    force = np.log1p(discount_rate)

    def cost_rate(age):
        length = integrate.quad(lambda t: np.exp(-force * t - (t / 10) ** 3), 0, age)[0]
        failing = integrate.quad(lambda t: 3 * t**2 / 1000 * np.exp(-force * t - (t / 10) ** 3), 0, age)[0]
        return (100 * np.exp(-force * age - (age / 10) ** 3) + failed * failing) / length

    best, ages = optimize.minimize_scalar(cost_rate, bounds=(1, 30)).x, np.arange(0, 15, 0.05)
    rows = ONE | {"scale": np.full(len(ages), 10.0), "age_years": ages, "failed": failed}
    schedules = solve(economics_of(rows, years=1, discount_rate=discount_rate).problem).schedules
    replaced = ages[schedules.rows[schedules.replaces[:, 0]]]
    # The choice is between now and a year on, so the turning point is half a year before the best age.
    assert replaced.min() == pytest.approx(best - 0.5, abs=0.2)
    assert len(replaced) == (ages >= replaced.min()).sum()


@pytest.mark.parametrize("seed", range(10))
def test_small_fleets_match_exhaustive_search(seed):
    rows, budgets = random_rows(3, seed), np.random.default_rng(seed).choice([0, 40, 60, 100], 4)
    if seed % 2:
        rows = {name: values[[0, 0, 1]] for name, values in rows.items()}
    problem = economics_of(rows, years=4, budget_per_year=tuple(budgets.tolist())).problem
    every = (
        Schedules(np.arange(3), np.ones(3, int), np.reshape(bits, (3, 4)))
        for bits in itertools.product((False, True), repeat=12)
    )
    least = min(each.cost(problem) for each in every if (each.spending(problem.prices) <= budgets).all())
    found = solve(problem)
    assert (found.cost, found.schedules.cost(problem)) == pytest.approx((least, least))
    assert found.gap < 1e-6


@pytest.mark.parametrize(("count", "most_units", "effort"), [(10, 1, 0.01), (400, 30, 0.2), (150, 9, 0)])
@pytest.mark.parametrize("tightness", [0, 0.3, 1])
def test_no_year_passes_its_budget_and_the_gap_is_a_true_bound(count, most_units, effort, tightness):
    rows = random_rows(count, count, most_units)
    budget = tightness * rows["planned"] @ rows["units"] / 6
    economics = economics_of(rows, years=8, budget_per_year=budget)
    problem, found = economics.problem, solve(economics.problem, effort)
    assert (economics.by_year(found.schedules, np.zeros(8))["planned_cost"] <= budget).all()
    assert np.bincount(found.schedules.rows, found.schedules.units).tolist() == rows["units"].tolist()
    assert found.cost == pytest.approx(found.schedules.cost(problem))
    assert found.cost <= run_to_failure(problem).cost(problem) + 1e-6
    assert found.bound <= solve(problem).cost * (1 + 1e-9)
    assert found.gap < (0.01 if effort > 0.1 else 0.2)


def test_a_row_of_many_units_is_spread_over_years():
    economics = economics_of(ONE | {"age_years": 9.0, "units": 10}, years=3, budget_per_year=(400, 350))
    assert economics.replacements(solve(economics.problem).schedules).tolist() == [[4, 3, 3]]


def test_nothing_is_replaced_where_it_cannot_pay():
    rows = {
        "scale": [10.0, 10, 500],
        "shape": [1.0, 4, 3],
        "age_years": 9.0,
        "planned": 100.0,
        "failed": [900.0, 100, 900],
    }
    assert not solve(economics_of(rows).problem).schedules.replaces.any()


def test_the_claimed_saving_holds_in_a_simulation():
    rows = random_rows(8, 5, 3) | {"mean_mw": 0.002, "random_per_year": 0.2, "repair_h": 50.0, "repair": 3.0}
    economics = economics_of(rows, years=15, budget_per_year=250, failed_outage_h=300)
    problem, random, trials = economics.problem, np.random.default_rng(99), 20_000
    fixed = at_fixed_age(problem, rows["age_years"], best_fixed_age(problem, rows["age_years"]))
    claimed, found = [], []
    for schedules in (solve(problem).schedules, run_to_failure(problem), fixed):
        claimed.append(economics.by_year(schedules, np.zeros(15))["present_cost"].sum())
        costs = np.zeros(trials)
        for row, units, replaces in zip(*schedules, strict=True):
            failures, _ = simulated(
                *(rows[name][row] for name in ("scale", "shape", "age_years")), replaces, trials, random
            )
            repairs = 0.2 * np.clip(rows["age_years"][row] + np.arange(1, 16), 0, 1) * (3 + 50 * 0.002 * 60)
            forced = (failures * (rows["failed"][row] + 300 * 0.002 * 60) + repairs) @ 1.05 ** -np.arange(0.5, 15)
            costs += units * (forced + (rows["planned"][row] + 8 * 0.002 * 60) * replaces @ 1.05 ** -np.arange(15.0))
        found.append((costs.mean(), costs.std() / trials**0.5))
    (means, errors), saving = np.transpose(found), claimed[1] - claimed[0]
    assert (np.abs(claimed - means) < 3 * errors).all()
    assert saving == pytest.approx(means[1] - means[0], rel=0.02)
    assert saving > 0.1 * claimed[1]


def test_the_cost_of_age_at_the_horizon_is_what_the_years_after_it_would_cost():
    short, random, trials = (
        economics_of(ONE | {"scale": [10.0, 10], "age_years": [3.0, 0]}, years=1),
        np.random.default_rng(1),
        400_000,
    )

    def cost_afterwards(age_years, at_age=4.75):
        """Of a working converter, if from now on each is replaced at the best age."""
        born, costs = np.full(trials, -age_years), np.zeros(trials)
        life = 10 * ((age_years / 10) ** 3 + random.exponential(size=trials)) ** (1 / 3)
        for _ in range(30):
            born += np.minimum(life, at_age)
            costs += np.where(life < at_age, 600, 100) * 1.05**-born
            life = 10 * random.weibull(3, trials)
        return costs.mean()

    survives = np.exp(0.3**3 - 0.4**3)
    expected = survives * (cost_afterwards(4.0) - cost_afterwards(0.0))
    assert short.problem.renewals.end_kept[0] == pytest.approx(expected, rel=0.03)


def test_fixed_age_and_spares():
    economics = economics_of(ONE | {"scale": [10.0] * 3, "age_years": [9.0, 2.5, -2], "units": 100}, years=10)
    fixed = at_fixed_age(economics.problem, economics.fleet["age_years"], 6)
    assert [np.flatnonzero(each).tolist() for each in fixed.replaces] == [[0, 6], [3, 9], [8]]
    first = economics.spares(run_to_failure(economics.problem)).iloc[0]
    draws = np.random.default_rng(0).binomial(100, -np.expm1([0.9**3 - 1, 0.25**3 - 0.35**3]), (20_000, 2)).sum(axis=1)
    assert 0.95 <= (draws <= first["spares"]).mean() < 0.99
