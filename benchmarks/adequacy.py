"""Time to a 1 % error on RTS-79's EENS, and a thousand sequential years, on one core.

`--large` runs the big grids, and `--years` RTS-GMLC with maintenance and thirty synthetic years of load.

The baselines are extrapolated from their measured cost a state, and for sampling from the measured variance.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import linprog

from common import DATA, command, finish, race, target, timed
from gridlife.adequacy import shedding, tally
from gridlife.adequacy.estimation import estimate
from gridlife.adequacy.highs import WarmProgramme
from gridlife.adequacy.importance_sampling import first_proposal
from gridlife.adequacy.maintenance import with_maintenance
from gridlife.adequacy.nonsequential import sample_states
from gridlife.adequacy.settings import GridSettings, Sampling
from gridlife.adequacy.system import AS_IT_IS, set_elements, set_hours, system_of
from gridlife.readers.grids.opening import read_grid
from gridlife_jobs.adequacy.tables import ADEQUACY
from gridlife_jobs.lake.lake import Lake

#: It leaves out RTS-GMLC's battery, for which whole years would be simulated.
BY_STATES = Sampling(method="nonsequential")
GRID = read_grid("rts79")
UNITS, BUSES, LINES = len(GRID.units), len(GRID.bus_ids), len(GRID.branches)
CHANCES = np.array([each.outages.unavailability for each in (*GRID.units, *GRID.branches)])
AT_BUS = np.eye(BUSES)[[unit.bus for unit in GRID.units]] * [[unit.capacity_mw] for unit in GRID.units]
INCIDENCE = (
    np.eye(BUSES)[[each.from_bus for each in GRID.branches]] - np.eye(BUSES)[[each.to_bus for each in GRID.branches]]
)
FLOW_PER_ANGLE = INCIDENCE / [[each.reactance_pu] for each in GRID.branches]
RATINGS_MW = np.array([each.rating_mw for each in GRID.branches])
PTDF = FLOW_PER_ANGLE @ np.linalg.pinv(INCIDENCE.T @ FLOW_PER_ANGLE)


def plain_states(count):
    random = np.random.default_rng(0)
    return random.random((count, len(CHANCES))) < CHANCES, random.integers(GRID.hours, size=count)


def by_linprog(is_down, hours):
    cost, found = np.repeat([0, 1, 0], BUSES), []
    for down, hour in zip(is_down, hours, strict=True):
        up, load_mw = ~down[UNITS:], GRID.load_shares * GRID.load_mw[hour]
        balance = np.hstack([np.eye(BUSES), np.eye(BUSES), -INCIDENCE[up].T @ FLOW_PER_ANGLE[up]])
        flows = np.hstack([np.zeros((up.sum(), 2 * BUSES)), FLOW_PER_ANGLE[up]])
        bounds = [*((0, mw) for mw in (*(~down[:UNITS] @ AT_BUS), *load_mw)), *[(None, None)] * BUSES]
        found.append(
            linprog(cost, np.vstack([flows, -flows]), np.tile(RATINGS_MW[up], 2), balance, load_mw, bounds).fun
        )
    return np.array(found)


def one_by_one(is_down, hours, warm):
    """By warm HiGHS, or by gridlife's own path."""
    (system, workspace), found = system_of(GRID), []
    programme, items = WarmProgramme(workspace.net, workspace.items), workspace.items
    supply_buses, loads = np.flatnonzero(AT_BUS.any(axis=0)), slice(items.first_load, items.first_link)
    load_mw, shares = GRID.load_mw, GRID.load_shares[GRID.load_shares > 0]
    with shedding.highs_at_hand(workspace):
        for down, hour in zip(is_down, hours, strict=True):
            if warm:
                items.upper_mw[: items.first_load] = (~down[:UNITS] @ AT_BUS)[supply_buses]
                items.lower_mw[loads], workspace.net.is_up[:] = -shares * load_mw[hour], ~down[UNITS:]
                programme.solve(workspace.prices)
                found.append(items.value_mw[loads].sum() + load_mw[hour])
            else:
                system.is_down[:] = down
                set_elements(system, workspace, 0)
                set_hours(system, workspace, int(hour), 1, AS_IT_IS)
                found.append(shedding.least_shed_mw(workspace))
    return np.array(found)


def by_screen_and_highs(count):
    """One proportional dispatch through the PTDF, in NumPy, for states with every line up. HiGHS takes the rest."""
    is_down, hours = plain_states(count)
    supply_mw, load_mw = ~is_down[:, :UNITS] @ AT_BUS, GRID.load_mw[hours]
    served_mw = np.minimum(supply_mw.sum(axis=1), load_mw)
    flows_mw = served_mw[:, None] * (supply_mw / supply_mw.sum(axis=1, keepdims=True) - GRID.load_shares) @ PTDF.T
    left = is_down[:, UNITS:].any(axis=1) | (np.abs(flows_mw) > RATINGS_MW + 1e-7).any(axis=1)
    shed_mw = load_mw - served_mw
    shed_mw[left] = one_by_one(is_down[left], hours[left], warm=True)
    return shed_mw


def states_for_one_percent():
    first = first_proposal(GRID)
    truth = first._replace(
        **{name: getattr(first, name)[:1] for name in ("outage_chances", "band_chances", "cut_chances")}
    )
    found, _ = sample_states(GRID, truth._replace(shares=np.ones(1)), 0, 0, count := 10_000_000)
    mean, square = found.sums[tally.ENERGY] / count, found.products[tally.ENERGY, tally.ENERGY] / count
    needed = (square / mean**2 - 1) / 0.01**2
    print(
        "Plain sampling: "
        f"EENS {mean:,.0f} ± {mean * 0.01 * (needed / count) ** 0.5:.0f}, and {needed:,.0f} states for 1 %"
    )
    return needed


def speed():
    (is_down, hours), many = plain_states(300), 100_000
    is_down[::3, [20, 21]] = True  # both 400 MW units, so that the answers compared are not all zero
    sequential = Sampling(method="sequential", max_samples=1000)
    seconds, answers = race(
        {
            "linprog": lambda: by_linprog(is_down, hours),
            "warm": lambda: one_by_one(*plain_states(3000), warm=True),
            "screen": lambda: by_screen_and_highs(many),
            "states": lambda: estimate(GRID, Sampling()).indices,
            "years": lambda: estimate(GRID, sequential).indices,
        },
        3,
    )
    ours_mw = one_by_one(*plain_states(many), warm=False)
    np.testing.assert_allclose(answers["linprog"], one_by_one(is_down, hours, warm=False), atol=1e-5)
    np.testing.assert_allclose(answers["screen"], ours_mw, atol=1e-5)
    (value, se), (years_value, years_se) = answers["states"].eens_mwh, answers["years"].eens_mwh
    assert abs(value - years_value) < 3 * np.hypot(se, years_se)
    each_s = {"linprog": seconds["linprog"] / 300, "warm": seconds["warm"] / 3000, "screen": seconds["screen"] / many}
    print("Microseconds a state:", {name: round(1e6 * each, 1) for name, each in each_s.items()})
    print(f"gridlife: {value:,.1f} ± {se:.1f} in {seconds['states']:.2f} s; 1,000 years in {seconds['years']:.2f} s")
    needed = states_for_one_percent()
    for name, least in (("linprog", 5000), ("screen", 20)):
        baseline_s = needed * each_s[name]
        target(f"times {name}'s {baseline_s:,.0f} s (extrapolated)", baseline_s / seconds["states"], at_least=least)
    for name in ("linprog", "warm"):
        baseline_s = 1000 * GRID.hours * each_s[name]
        target(f"years, times {name}'s {baseline_s:,.0f} s (extrapolated)", baseline_s / seconds["years"], at_least=500)


def beside_assetra(years=1000):
    import xarray as xr
    from assetra.metrics import ExpectedUnservedEnergy, LossOfLoadHours
    from assetra.simulation import ProbabilisticSimulation
    from assetra.system import EnergySystemBuilder
    from assetra.units import DemandUnit, StochasticUnit

    time, builder = pd.date_range("2001", periods=GRID.hours, freq="h"), EnergySystemBuilder()

    def hourly(values):
        return xr.DataArray(np.broadcast_to(values, GRID.hours).astype(float), coords={"time": time})

    builder.add_unit(DemandUnit(0, hourly(GRID.load_mw)))
    for k, unit in enumerate(GRID.units, 1):
        builder.add_unit(
            StochasticUnit(k, unit.capacity_mw, hourly(unit.capacity_mw), hourly(unit.outages.unavailability))
        )
    simulation = ProbabilisticSimulation(time[0], time[-1], years)
    simulation.assign_energy_system(builder.build())
    np.random.seed(0)
    theirs_s, _ = timed(simulation.run)
    eens, lolh = ExpectedUnservedEnergy(simulation).evaluate(), LossOfLoadHours(simulation).evaluate()
    se = float(simulation.net_hourly_capacity_matrix.clip(max=0).sum("time").std()) / years**0.5
    ours_s, exact = timed(lambda: estimate(GRID, Sampling(network="none")).indices)
    assert abs(eens - exact.eens_mwh.value) < 3 * se
    print(f"Generation alone. assetra, {years:,} years: {eens:,.0f} ± {se:.0f} MWh, {lolh:.2f} h, in {theirs_s:.1f} s")
    print(
        f"gridlife, exactly: {exact.eens_mwh.value:,.3f} MWh, {exact.lolh_hours.value:.3f} h, in {1e3 * ours_s:.1f} ms"
    )


def long_run(rse):
    return Sampling(method="nonsequential", rse=rse, max_samples=6_000_000)


def coverage():
    gmlc = read_grid(str(DATA / "grids" / "rts_gmlc"))
    for grid, sampling, seeds in (
        (GRID, Sampling(), 100),
        (GRID, Sampling(method="sequential", rse=0.1), 100),
        (gmlc, BY_STATES, 40),
    ):
        truth = estimate(grid, long_run(0.0003 if grid is GRID else 0.001), seed=10**6).indices.eens_mwh
        found = np.array([estimate(grid, sampling, seed).indices.eens_mwh for seed in range(seeds)])
        held = np.mean(np.abs(found[:, 0] - truth.value) < 1.96 * np.hypot(found[:, 1], truth.se))
        print(
            f"{grid.name}, {sampling.method}: {held:.0%} of {seeds} intervals hold {truth.value:.5g} ± {truth.se:.2g}"
        )


def thirty_years(folder):
    """RTS-GMLC's own load, each synthetic year of it at another level and with spells of its own in each area."""
    gmlc, random = DATA / "grids" / "rts_gmlc", np.random.default_rng(0)
    own_mw, times = read_grid(str(gmlc)).area_load_mw, pd.date_range("1991", "2021", freq="h", inclusive="left")
    days = np.arange(len(times)) / 24
    spells = [
        np.interp(days, np.arange(0, days[-1] + 4, 4), random.normal(1, 0.02, int(days[-1] / 4) + 2)) for _ in "123"
    ]
    levels = random.normal(1, 0.02, 30)[times.year - 1991]
    loads_mw = own_mw[24 * (times.dayofyear - 1) + times.hour] * np.transpose(spells) * levels[:, None]
    pd.DataFrame(loads_mw.round(1), times, ["1", "2", "3"]).to_csv(
        file := folder / "synthetic-load.csv", index_label="time"
    )
    usual = ("adequacy", "--grid", gmlc, "--method", "nonsequential", "--lake", folder / "lake")
    plain_s, _ = command(*usual, "--maintenance", "scheduled")
    seconds, peak = command(*usual, "--load-file", file, "--maintenance", "levelled")
    (row,) = Lake(str(folder / "lake")).read(ADEQUACY).to_pylist()
    print(f"30 years: {row['eens_mwh_per_year']:.2f} ± {row['eens_se']:.2f} in {seconds:.0f} s; one: {plain_s:.0f} s")
    assert row["converged"]
    target("the time of 30 years with maintenance over that of one", seconds / plain_s, at_most=5)
    target("GB a process", max(peak["driver"], peak["worker"]), at_most=2)
    grid = with_maintenance(read_grid(str(gmlc), GridSettings(load_file=str(file))), "levelled")
    with ProcessPoolExecutor(2) as pool:
        truth = pool.submit(eens_of, grid, long_run(0.001), 10**6)
        found = np.array(list(pool.map(partial(eens_of, grid, BY_STATES), range(40))))
    value, se = truth.result()
    print(f"A long run gives {value:.2f} ± {se:.2f}")
    target("the 95 % intervals that hold it", np.mean(abs(found[:, 0] - value) < 1.96 * np.hypot(found[:, 1], se)), 0.9)


def references():
    """The rows of docs/validation.md that are sampled."""
    for name in ("rts79", "rbts"):
        grid = read_grid(str(DATA / "grids" / name))
        for load, each in (("hourly", grid), ("peak", grid.at_peak())):
            found = estimate(each, Sampling(), 0).indices
            eens, lolh = found.eens_mwh, found.lolh_hours
            print(f"{name}, {load}: {eens.value:,.2f} ± {eens.se:.2f} MWh; {lolh.value:.3f} ± {lolh.se:.3f} hours")


def eens_of(grid, sampling, seed):
    return estimate(grid, sampling, seed).indices.eens_mwh


def large(folder):
    for name, flags in (
        ("rts_gmlc", ("--method", "nonsequential", "--maintenance", "scheduled")),
        ("rts_gmlc", ("--maintenance", "scheduled", "--max-samples", 500)),
        ("large/case_ACTIVSg500.m", ()),
        ("large/case_ACTIVSg500.m", ("--rse", 0.0015)),
        ("large/case_ACTIVSg2000.m.gz", ()),
    ):
        seconds, peak = command(
            "adequacy", "--grid", DATA / "grids" / name, "--assume", "--lake", folder / "lake", *flags
        )
        (row,) = Lake(str(folder / "lake")).read(ADEQUACY).to_pylist()
        print(
            f"{name} {flags}: "
            f"{row['eens_mwh_per_year']:,.2f} ± {row['eens_se']:.2f}, {row['samples']:,} samples, {seconds:.0f} s"
        )
        target("GB a process", max(peak["driver"], peak["worker"]), at_most=2)


if __name__ == "__main__":
    if "--years" in sys.argv:
        with tempfile.TemporaryDirectory() as scratch:
            thirty_years(Path(scratch))
    elif "--large" in sys.argv:
        with tempfile.TemporaryDirectory() as scratch:
            large(Path(scratch))
        coverage()
    else:
        speed()
        beside_assetra()
        references()
    finish()
