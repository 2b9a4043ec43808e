"""The fast path against a plain linear programme, state by state."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gridlife.adequacy import shedding
from gridlife.adequacy.cut_sets import cuts_of
from gridlife.adequacy.elements import elements_of
from gridlife.adequacy.settings import GridSettings
from gridlife.adequacy.system import AS_IT_IS, load_buses, set_elements, set_hours, system_of
from gridlife.readers.grids.opening import read_grid
from grids import grid_of, plain_lp, random_grid


def solved(grid, states, **limits):
    """Each state's shedding by bus, and the counts of what settled them."""
    (system, workspace), found = system_of(grid, **limits), np.zeros((len(states), len(grid.bus_ids)))
    loads = slice(workspace.items.first_load, workspace.items.first_link)
    with shedding.highs_at_hand(workspace):
        for by_bus, (is_down, hour) in zip(found, states, strict=True):
            system.is_down[:] = is_down
            set_elements(system, workspace, 0)
            set_hours(system, workspace, hour, 1, AS_IT_IS)
            total_mw = shedding.least_shed_mw(workspace)
            shedding.share_fairly(workspace)
            by_bus[load_buses(grid)] = (workspace.items.value_mw - workspace.items.lower_mw)[loads]
            assert by_bus.sum() == pytest.approx(total_mw, abs=2e-5)
    return found, workspace.status[shedding.BY_PROPORTION :]


def states_of(grid, count, units_out, branches_out, seed=0):
    random, hours = np.random.default_rng(seed), np.argsort(-grid.load_mw)[:1000]
    chances = np.repeat([units_out, branches_out], [len(grid.units), len(grid.branches)])
    return [(random.random(len(chances)) < chances, int(random.choice(hours))) for _ in range(count)]


def check(grid, states, **limits):
    found, counts = solved(grid, states, **limits)
    np.testing.assert_allclose(found.sum(axis=1), [plain_lp(grid, *state) for state in states], atol=1e-4)
    for by_bus, state in list(zip(found, states, strict=True))[::5]:
        assert plain_lp(grid, *state, fixed_shed_mw=by_bus) is not None
    return found, counts


@pytest.mark.parametrize("seed", range(12))
def test_congested_and_islanded_grids_shed_what_a_plain_lp_does(seed):
    grid = random_grid(seed, buses=(6, 12, 30)[seed % 3])
    _, (_, by_relief, by_highs) = check(grid, states_of(grid, 80, 0.15, 0.12, seed))
    assert by_relief >= 10 * by_highs


@pytest.mark.parametrize("seed", [1, 3, 4])
def test_highs_takes_what_relief_gives_up_on(seed):
    grid = random_grid(seed)
    _, (_, _, by_highs) = check(grid, states_of(grid, 80, 0.15, 0.12), most_rows=1)
    assert by_highs > 20


@pytest.mark.parametrize(
    ("name", "count", "units_out", "branches_out"),
    [
        ("rts79", 400, 0.12, 0.08),
        ("rts_gmlc", 100, 0.25, 0.08),
        ("large/case_ACTIVSg500.m", 25, 0.12, 0.005),
        ("large/case_ACTIVSg2000.m.gz", 4, 0.25, 0.01),
    ],
)
@pytest.mark.long
def test_real_grids_shed_what_a_plain_lp_does(real_grids, name, count, units_out, branches_out):
    grid = read_grid(str(real_grids / name), GridSettings(assume=True))
    found, (_, by_relief, _) = check(grid, states_of(grid, count, units_out, branches_out))
    assert found.any()
    assert by_relief > count / 20


def test_shedding_by_bus_does_not_depend_on_the_states_before():
    grid = read_grid("rts79")
    states = states_of(grid, 300, 0.15, 0.08)
    np.testing.assert_array_equal(solved(grid, states)[0], solved(grid, states[::-1])[0][::-1])


def test_shortage_is_shared_by_load_among_the_buses_that_can_help():
    # Bus 1 has more than its line can carry, so shedding there would save nothing.
    lines = [(0, 1, 0.1, 50, 0), (1, 2, 0.1, 500, 0)]
    grid = grid_of([20, 60, 30], [(0, 100, 0.1), (2, 10, 0.1)], lines)
    states = [([False] * 4, 0), ([True, False, False, False], 0), ([False, False, False, True], 0)]
    expected = [[0, 20, 10], np.array([20, 60, 30]) * 100 / 110, [0, 10, 20]]
    np.testing.assert_allclose(solved(grid, states)[0], expected, atol=1e-6)


def test_a_fault_in_highs_is_raised_and_not_swallowed(monkeypatch):
    monkeypatch.setattr("gridlife.adequacy.highs.WarmProgramme.solve", lambda *_: 1 / 0)
    grid = random_grid(1)
    with pytest.raises(ZeroDivisionError):
        solved(grid, states_of(grid, 20, 0.15, 0.12), most_rows=1)


@pytest.mark.parametrize("seed", range(4))
def test_cuts_are_the_branches_and_pairs_that_split_the_grid(seed):
    grid = replace(random_grid(seed), load_shares=np.full(12, 1 / 12))
    ends = dict(list(enumerate(elements_of(grid)))[len(grid.units) :])

    def splits(*out):
        kept = np.transpose([branch[1:3] for k, branch in ends.items() if k not in out])
        return connected_components(coo_array((np.ones(kept.shape[1]), kept), (12, 12)), directed=False)[0] > 1

    singles = {k for k in ends if splits(k)}
    pairs = {pair for pair in itertools.combinations(sorted(ends.keys() - singles), 2) if splits(*pair)}
    assert {tuple(sorted(cut)) for cut in cuts_of(grid).tolist()} == pairs | {(k, k) for k in singles}
