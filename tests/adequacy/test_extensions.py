"""Load uncertainty, derated states, maintenance, common causes, hourly units and limited energy."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import gridlife
from gridlife.adequacy.estimation import estimate
from gridlife.adequacy.grid import CommonCause, Storage
from gridlife.adequacy.maintenance import with_maintenance
from gridlife.adequacy.scenarios import Scenario, changed
from gridlife.adequacy.settings import GridSettings, Sampling
from gridlife.adequacy.years import in_year, over_a_year, paired
from gridlife.readers.grids.opening import read_grid
from grids import SMALL, grid_of, outages, plain_lp
from noting import noted

RTS = read_grid("rts79", GridSettings(maintenance="levelled"))  # with its weeks, which are not yet placed
_THREE_STATES = {400: (200, 1 / 13, 1 / 13), 350: (175, 60 / 1280, 70 / 1280)}
DERATED = replace(
    RTS,
    units=tuple(
        unit._replace(
            derated_mw=state[0], derated_rate=state[1], outages=unit.outages._replace(unavailability=state[2])
        )
        if (state := _THREE_STATES.get(unit.capacity_mw))
        else unit
        for unit in RTS.units
    ),
)


def assert_within_error(indices, eens_mwh, lolh_hours):
    for (value, se), expected in ((indices.eens_mwh, eens_mwh), (indices.lolh_hours, lolh_hours)):
        assert abs(value - expected) < 3.5 * se + 1e-6 * expected
        assert se < 0.06 * expected


def check_both_samplers(grid, eens_mwh, lolh_hours):
    """On two buses with a line that never limits, so that the network's code is used and changes nothing."""
    loose = grid.on_one_bus()
    loose = replace(loose, bus_ids=("1", "2"), load_shares=np.array([0.0, 1]), bus_areas=np.zeros(2, np.int64))
    loose = replace(loose, branches=grid_of([0, 1], [], [(0, 1, 0.1, np.inf, 0)]).branches)
    assert_within_error(estimate(loose, Sampling(max_samples=20_000)).indices, eens_mwh, lolh_hours)
    assert_within_error(estimate(loose, Sampling(method="sequential", max_samples=8000)).indices, eens_mwh, lolh_hours)


@pytest.mark.parametrize(
    ("grid", "expected"),
    [
        (replace(RTS, load_uncertainty=0.02), (1270.709, 10.01962, 1.451098)),
        (replace(RTS, load_uncertainty=0.05), (1842.091, 13.55229, 1.911288)),
        (DERATED, (650.751, 5.66597, 0.882577)),
    ],
)
def test_the_extended_rts79_of_allan_billinton_and_abdel_gawad(grid, expected):
    exact = estimate(grid, Sampling(network="none"))
    found = (exact.indices.eens_mwh.value, exact.indices.lolh_hours.value, exact.indices.exact.daily_peak_days)
    assert (exact.method, found) == ("convolution", pytest.approx(expected, rel=1e-6))
    check_both_samplers(grid, *expected[:2])


def test_levelled_maintenance_against_a_plain_convolution_for_each_week():
    grid, totals = with_maintenance(RTS, "levelled"), np.zeros(2)
    for week, loads_mw in enumerate(RTS.load_mw.reshape(52, 168)):
        chances = np.ones(1)
        for unit in grid.units:
            if not unit.maintenance[0][0] <= 168 * week < unit.maintenance[0][1]:
                out = unit.outages.unavailability
                chances = np.convolve(chances, [out, *[0] * (int(unit.capacity_mw) - 1), 1 - out])
        short_mw = np.subtract.outer(loads_mw, np.arange(len(chances)))
        totals += (np.maximum(short_mw, 0) @ chances).sum(), ((short_mw > 1e-6) @ chances).sum()
    assert [(~grid.in_service(unit)).sum() / 168 for unit in grid.units] == [u.maintenance_weeks for u in RTS.units]
    assert 1.5 < totals[0] / 1176.298 < 2.1
    exact = estimate(grid, Sampling(network="none")).indices
    assert [exact.eens_mwh.value, exact.lolh_hours.value] == pytest.approx(totals)
    check_both_samplers(grid, *totals)


def test_maintenance_is_left_out_only_with_a_word():
    assert "32 units with 3,405 MW" in noted(with_maintenance(RTS, "scheduled").notes, "undated_maintenance_left_out")
    assert not any(unit.maintenance for unit in with_maintenance(with_maintenance(RTS, "levelled"), "none").units)


def by_enumeration(grid):
    """Every state of every unit, line, common cause and level of load, at every time."""
    totals, (cause,), known = np.zeros(2), grid.common_causes, {}
    for time, (factor, level_chance) in itertools.product(
        range(len(grid.load_mw)), zip(*grid.load_levels(), strict=True)
    ):
        choices = []
        for unit in grid.units:
            out = unit.outages.unavailability if unit.hourly_rates is None else np.resize(unit.hourly_rates, 6)[time]
            mw = unit.capacity_mw if unit.hourly_mw is None else np.resize(unit.hourly_mw, 6)[time]
            mw *= grid.in_service(unit)[time % grid.hours]
            derated = unit.derated_rate * (1 - out) / (1 - unit.outages.unavailability)
            choices.append([(0, out), (min(mw, unit.derated_mw), derated), (mw, 1 - out - derated)])
        choices += [[(0, q := each.outages.unavailability), (1, 1 - q)] for each in (*grid.branches, cause)]
        for states in itertools.product(*([state for state in own if state[1]] for own in choices)):
            (*values, is_calm), chances = zip(*states, strict=True)
            names = [each.name for each in (*grid.units, *grid.branches)]
            values = [value * (is_calm or name not in cause.members) for value, name in zip(values, names, strict=True)]
            if (key := (time, factor, *values)) not in known:
                units = tuple(
                    unit._replace(capacity_mw=mw, derated_rate=0) for unit, mw in zip(grid.units, values, strict=False)
                )
                state = replace(grid, units=units, common_causes=(), area_load_mw=grid.area_load_mw * factor)
                known[key] = plain_lp(state, [not value for value in values], time)
            totals += level_chance * np.prod(chances) * np.array([known[key], known[key] > 1e-6])
    return totals / len(grid.load_years)


def test_all_of_them_together_against_enumeration():
    first, second, third = SMALL.units
    units = (
        first._replace(derated_mw=30.0, derated_rate=0.1),
        second._replace(hourly_rates=np.array([0.05, 0.6, 0.05, 0.05, 0.05, 0.3]), maintenance=((0, 1),)),
        third._replace(hourly_mw=np.array([45.0, 10, 30]), derated_mw=20.0, derated_rate=0.2),
    )
    branches = (SMALL.branches[0], *(line._replace(outages=outages(0)) for line in SMALL.branches[1:]))
    grid = replace(
        SMALL,
        units=units,
        branches=branches,
        common_causes=(CommonCause("flood", ("gen 2", "branch 3"), outages(0.03)),),
        area_load_mw=135 * np.array([[0.6], [0.8], [0.85], [0.5], [1.0], [0.7]]),
        load_years=(2020, 2021),
    )
    expected = by_enumeration(grid)
    for sampling in (Sampling(rse=0.003), Sampling(method="sequential", rse=0.005, max_samples=300_000)):
        assert_within_error(indices := estimate(grid, sampling).indices, *expected)
        assert indices.by_year()[0, 0].mean() == pytest.approx(indices.eens_mwh.value)
    uncertain = replace(
        grid.of_load_years([1]), load_uncertainty=0.1, branches=tuple(b._replace(outages=outages(0)) for b in branches)
    )
    assert_within_error(estimate(uncertain, Sampling(rse=0.003)).indices, *by_enumeration(uncertain))


@pytest.mark.parametrize(
    ("store", "eens_mwh"),
    [(Storage("dr", 0, 5, 10, 1, 24), 240 - 30), (Storage("dam", 0, 20, 100, 1, 48), 240 - 100 - 80)],
)
def test_limited_energy_is_whole_again_each_period(store, eens_mwh):
    """Three days, each 10 MW short for eight hours."""
    grid = grid_of([60], [(0, 50, 0)], [], np.tile(np.repeat([0.5, 1, 0.5], 8), 3), storage=(store,))
    found = estimate(grid, Sampling(method="sequential", max_samples=2)).indices.eens_mwh.value
    assert found == pytest.approx(eens_mwh)


def test_a_scenario_adds_a_unit_and_a_line_from_their_first_year():
    unit = {"name": "peaker", "bus": "4", "capacity_mw": 25, "forced_outage_rate": 0.1, "first_year": 2030}
    line = {"name": "tie", "from_bus": "1", "to_bus": "4", "reactance_pu": 0.1, "rating_mw": 40, "first_year": 2030}
    grid = changed(SMALL, Scenario(units=[unit], lines=[line | {"outages_per_year": 1, "repair_h": 10}]))
    before, early, late = (
        estimate(g, Sampling()).indices.eens_mwh for g in (SMALL, in_year(grid, 2029, 1), in_year(grid, 2030, 1))
    )
    assert abs(early.value - before.value) < 4 * np.hypot(early.se, before.se)
    assert late.value < before.value / 2
    with pytest.raises(gridlife.InputError, match="'gen 1' is taken"):
        changed(SMALL, Scenario(units=[unit | {"name": "gen 1"}]))


def test_years_of_load_meet_their_own_weather_where_there_is_any():
    assert paired([2011, 2012, 2020], [2010, 2011, 2012]) == [(0, 2011), (1, 2012), (2, 2012)]
    assert paired([2011], [2010, 2011]) == [(0, 2011)]
    assert paired([None], [2010, 2011]) == paired([2031], [2010, 2011]) == [(0, 2010), (0, 2011)]


def test_a_plan_stretches_a_steady_load_and_refuses_a_short_one_that_changes():
    steady, changing = (grid_of([60], [(0, 50, 0)], [], shape) for shape in (np.ones(24), np.linspace(0.5, 1, 24)))
    assert over_a_year(steady).net_load_mw().sum() == 60 * 8760
    with pytest.raises(gridlife.InputError, match="a plan prices whole years"):
        over_a_year(changing)
