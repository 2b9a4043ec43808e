"""Run the whole chain from weather to damage, compiled, one block at a time.

Every step is a simple loop over a block that fits the processor's cache, so nothing the size of the record is made.
"""

import math
from typing import NamedTuple

import numpy as np

from gridlife.converters.kernel import electrical, wear
from gridlife.converters.kernel.circuit import (
    BOOST,
    FITTED_CABINET,
    FITTED_SINK,
    GENERATOR_BRIDGE,
    GRID_BRIDGE,
    Circuit,
)
from gridlife.converters.kernel.foster import add_foster_rise, fill_fitted_temperature
from gridlife.converters.profile.blocks import BLOCK_SAMPLES
from gridlife.core.arrays import Floats, Record, Records
from gridlife.core.compiled import aligned_zeros, as_int, ordered, vectorised
from gridlife.core.limits import MAX_FOSTER_TERMS
from gridlife.fatigue import counting

#: The room that a block may need on a rainflow stack.
STACK_HEADROOM = BLOCK_SAMPLES + 2

_POWER, _ROTOR_POWER, _SLIP, _PERIOD, _RIPPLE, _SINK_LOSS, _TEMPERATURE, _CABINET, _FIXED_ROWS = range(9)


class State(NamedTuple):
    """This is what one converter carries from block to block: its heat, its open cycles, and its sums."""

    #: Of each network, and then of the two fitted temperatures.
    rises_k: Floats
    counters: Records
    stacks: Floats
    #: By part, mechanism and period.
    damage: Floats
    #: By part, bin and sum: of load cycles, and of a sample of those at the fundamental frequency.
    histograms: Floats
    fundamental_histograms: Floats
    tallies: Records
    #: By period.
    energy_j: Floats

    @classmethod
    def start(cls, circuit: Circuit, parts: int, periods: int) -> "State":
        tallies = np.zeros(parts, wear.TALLY)
        tallies["peak_c"] = -273.15
        tallies["most_sink_rise_k"] = -1e3
        tallies["least_sink_rise_k"] = 1e3
        return cls(
            np.zeros((len(circuit.networks) + 2, MAX_FOSTER_TERMS)),
            np.zeros(len(circuit.switches), counting.COUNTER),
            np.empty((len(circuit.switches), 2, STACK_HEADROOM + 256)),
            np.zeros((parts, len(wear.MECHANISMS), periods)),
            np.zeros((parts, wear.BINS, wear.MEAN + 1)),
            np.zeros((parts, wear.BINS, wear.OVER_AIR + 1)),
            tallies,
            np.zeros(periods),
        )

    def with_deeper_stacks(self) -> "State":
        return self._replace(stacks=np.concatenate([self.stacks, np.empty_like(self.stacks)], axis=2))


class Workspace(NamedTuple):
    """These are scratch arrays, which converters can share in turn."""

    rows: Floats
    points: Floats
    spare_points: Floats
    cycles: Floats
    weighing: Floats

    @classmethod
    def of_size(cls, networks: int, stack_depth: int) -> "Workspace":
        rows = aligned_zeros(_FIXED_ROWS + networks, BLOCK_SAMPLES)
        points = aligned_zeros(2, BLOCK_SAMPLES)
        spare_points = aligned_zeros(2, BLOCK_SAMPLES)
        cycles = aligned_zeros(5, stack_depth)
        weighing = aligned_zeros(wear.WEIGHING_ROWS, stack_depth)
        return cls(rows, points, spare_points, cycles, weighing)

    def grown_for(self, state: State) -> "Workspace":
        """Return this workspace, or a new one that is large enough for `state`."""
        networks = len(self.rows) - _FIXED_ROWS
        depth = self.cycles.shape[1]
        if len(state.rises_k) <= networks and state.stacks.shape[2] <= depth:
            return self
        return self.of_size(max(networks, len(state.rises_k)), max(depth, state.stacks.shape[2]))


@ordered
def advance(
    circuit: Circuit,
    state: State,
    work: Workspace,
    driver: Floats,
    temp_air_c: Floats,
    blocks: Records,
    period_starts_s: Floats,
    trace: Floats,
) -> int:
    """Take a converter through `blocks`, and return how many it finished: fewer if a stack needs to grow.

    A block of no samples that starts afresh ends the record. If `trace` has columns, it gets each part's temperature
    and then the power.
    """
    rows = work.rows
    losses_w = rows[_FIXED_ROWS:]
    sinks_c = rows[_FIXED_ROWS + len(circuit.switches) :]
    rows[_PERIOD, -1] = 1 / circuit.source[0].grid_hz  # the grid's period, past the end of any block

    for done in range(len(blocks)):
        block = blocks[done]
        for counter in state.counters:
            if counter.depth + STACK_HEADROOM > state.stacks.shape[2]:
                return done
        if block.starts_afresh:
            _close_open_cycles(circuit, state, work, period_starts_s, block.period)
        if block.length == 0:
            continue

        first = block.first
        stop = block.first + block.length
        air_c = temp_air_c[first:stop]
        power_w = rows[_POWER, : block.length]
        total_w = electrical.load_power(circuit.source[0], circuit.power_table, driver[first:stop], air_c, power_w)
        state.energy_j[block.period] += total_w * block.step_s
        _keep(trace, len(trace) - 1, first, power_w)
        _run_stages(circuit, rows, losses_w, block.length)
        thermal_step_s = math.inf if block.starts_afresh else block.step_s
        if circuit.fits[FITTED_SINK].is_used:
            _fitted(circuit, state, FITTED_SINK, air_c, thermal_step_s, rows, sinks_c[0])
            for h in range(1, len(circuit.sinks)):
                for i in range(block.length):
                    sinks_c[h, i] = sinks_c[0, i]
        else:
            _heat_sinks(circuit, state, air_c, losses_w, thermal_step_s, rows, sinks_c)
        _wear_switches(circuit, state, work, block, air_c, thermal_step_s, period_starts_s, trace)
        if circuit.fits[FITTED_CABINET].is_used:
            _fitted(circuit, state, FITTED_CABINET, air_c, thermal_step_s, rows, rows[_CABINET])
            _age_capacitors(circuit, state, rows, block, rows[_CABINET, : block.length], trace)
        else:
            _age_capacitors(circuit, state, rows, block, air_c, trace)
    return len(blocks)


@ordered
def _fitted(
    circuit: Circuit, state: State, which: int, air_c: Floats, step_s: float, rows: Floats, out_c: Floats
) -> None:
    fit = circuit.fits[which]
    lags = circuit.fit_lags[which]
    rises_k = state.rises_k[len(circuit.networks) + which]
    fill_fitted_temperature(fit, lags, rises_k, rows[_POWER, : len(air_c)], air_c, step_s, rows[_SINK_LOSS], out_c)


def sink_losses_w(circuit: Circuit, power_w: Floats) -> Floats:
    """Return the heat that each sink takes at each of these powers. There may be up to a block of them."""
    rows = aligned_zeros(_FIXED_ROWS, BLOCK_SAMPLES)
    losses_w = aligned_zeros(len(circuit.switches), BLOCK_SAMPLES)
    rows[_POWER, : len(power_w)] = power_w
    _run_stages(circuit, rows, losses_w, as_int(len(power_w)))
    by_stage = circuit.stages["devices"][:, None] * (losses_w[::2] + losses_w[1::2])[:, : len(power_w)]
    return np.array([by_stage[circuit.stages["sink"] == h].sum(axis=0) for h in range(len(circuit.sinks))])


@ordered
def _close_open_cycles(circuit: Circuit, state: State, work: Workspace, period_starts_s: Floats, period: int) -> None:
    for k in range(len(circuit.switches)):
        if circuit.switches[k].part >= 0:
            closed = counting.finish(state.counters[k], state.stacks[k], work.points, work.cycles, as_int(0))
            _book_load_cycles(circuit.switches[k], state, work, closed, period_starts_s, period)


@ordered
def _wear_switches(
    circuit: Circuit,
    state: State,
    work: Workspace,
    block: Record,
    air_c: Floats,
    step_s: float,
    period_starts_s: Floats,
    trace: Floats,
) -> None:
    """Find each junction's temperature, and the damage of its cycles at the fundamental frequency and with the load."""
    rows = work.rows
    weighing = work.weighing
    n = block.length
    period = block.period
    losses_w = rows[_FIXED_ROWS:]
    sinks_c = rows[_FIXED_ROWS + len(circuit.switches) :]
    for k in range(len(circuit.switches)):
        switch = circuit.switches[k]
        stage = circuit.stages[k // 2]
        if switch.part < 0:
            continue
        network = circuit.networks[k, :, : switch.terms]
        loss_w = losses_w[k, :n]
        tally = state.tallies[switch.part]
        junction_c = rows[_TEMPERATURE, 8 : n + 8]  # leaves a slot for the sample before
        add_foster_rise(network, state.rises_k[k], loss_w, step_s, sinks_c[stage.sink], 0.0, junction_c)
        _keep(trace, switch.part, block.first, junction_c)
        stride = wear.sampling_stride(tally, n)
        wear.watch_rises(junction_c, sinks_c[stage.sink], air_c, stride, tally)
        if stage.kind == BOOST:
            wear.watch_temperature(junction_c, junction_c[:0], switch.max_c, block.step_s, tally)
        else:
            period_s = rows[_PERIOD, -1:] if stage.kind == GRID_BRIDGE else rows[_PERIOD, :n]
            wear.describe_fundamental_cycles(network, loss_w, period_s, block.step_s, weighing)
            wear.watch_temperature(junction_c, weighing[wear.SWING], switch.max_c, block.step_s, tally)
            wear.file_fundamental_cycles(weighing, junction_c, air_c, stride, state.fundamental_histograms[switch.part])
            swinging = wear.drop_idle_samples(weighing, junction_c, stage.kind == GRID_BRIDGE)
            damage = wear.weigh_cycles(switch, weighing, weighing[wear.CYCLES], swinging, tally)
            state.damage[switch.part, wear.FUNDAMENTAL_CYCLES, period] += damage
        closed = _count_block(state.counters[k], state.stacks[k], rows[_TEMPERATURE, 7 : n + 8], block, work)
        _book_load_cycles(switch, state, work, closed, period_starts_s, period)


@ordered
def _age_capacitors(circuit: Circuit, state: State, rows: Floats, block: Record, air_c: Floats, trace: Floats) -> None:
    power_w = rows[_POWER, : block.length]
    core_c = rows[_TEMPERATURE, : block.length]
    for bank in circuit.banks:
        tally = state.tallies[bank.part]
        damage = wear.age_capacitor(circuit.source[0], bank, air_c, power_w, rows[_RIPPLE], block.step_s, core_c, tally)
        state.damage[bank.part, wear.AGEING, block.period] += damage
        wear.watch_temperature(core_c, core_c[:0], bank.max_c, block.step_s, tally)
        _keep(trace, bank.part, block.first, core_c)


@ordered
def _keep(trace: Floats, row: int, first: int, values: Floats) -> None:
    if trace.shape[1]:
        for i in range(len(values)):
            trace[row, first + i] = values[i]


@ordered
def _run_stages(circuit: Circuit, rows: Floats, losses_w: Floats, n: int) -> None:
    source = circuit.source[0]
    power_w = rows[_POWER, :n]
    ripple_a2 = rows[_RIPPLE]
    if len(circuit.banks):
        for i in range(n):
            ripple_a2[i] = 0.0
    grid_side_w = power_w
    for s in range(len(circuit.stages)):
        stage = circuit.stages[s]
        igbt = circuit.switches[2 * s]
        diode = circuit.switches[2 * s + 1]
        igbt_w = losses_w[2 * s]
        diode_w = losses_w[2 * s + 1]
        if stage.kind == BOOST:
            electrical.run_boost(stage, igbt, diode, power_w, igbt_w, diode_w, ripple_a2)
        elif stage.kind == GRID_BRIDGE:
            electrical.run_grid_bridge(stage, igbt, diode, grid_side_w, igbt_w, diode_w, ripple_a2)
        elif stage.kind == GENERATOR_BRIDGE:
            electrical.run_generator_bridge(stage, igbt, diode, power_w, rows[_PERIOD], igbt_w, diode_w, ripple_a2)
        else:
            grid_side_w = rows[_ROTOR_POWER, :n]
            electrical.turn_rotor(stage, source.grid_hz, power_w, rows[_SLIP], grid_side_w, rows[_PERIOD])
            electrical.run_rotor_bridge(source, stage, igbt, diode, power_w, rows[_SLIP], igbt_w, diode_w, ripple_a2)


@vectorised
def _heat_sinks(
    circuit: Circuit, state: State, air_c: Floats, losses_w: Floats, step_s: float, rows: Floats, sinks_c: Floats
) -> None:
    n = len(air_c)
    loss_w = rows[_SINK_LOSS, :n]
    for h in range(len(circuit.sinks)):
        is_empty = True
        for s in range(len(circuit.stages)):
            if circuit.stages[s].sink == h:
                devices = circuit.stages[s].devices
                igbt_w = losses_w[2 * s]
                diode_w = losses_w[2 * s + 1]
                if is_empty:
                    for i in range(n):
                        loss_w[i] = devices * (igbt_w[i] + diode_w[i])
                else:
                    for i in range(n):
                        loss_w[i] += devices * (igbt_w[i] + diode_w[i])
                is_empty = False
        if is_empty:
            loss_w.fill(0.0)
        k = len(circuit.switches) + h
        network = circuit.networks[k, :, : circuit.sinks[h].terms]
        add_foster_rise(network, state.rises_k[k], loss_w, step_s, air_c, circuit.sinks[h].coolant_rise_k, sinks_c[h])


@ordered
def _count_block(counter: Record, stack: Floats, series: Floats, block: Record, work: Workspace) -> int:
    """Count a block's rainflow cycles. The first slot of `series` is free for the sample before."""
    if block.starts_afresh:
        counting.begin(counter, stack, series[1], block.time_before_s + block.step_s)
    series[0] = counter.last
    points = work.points
    spare = work.spare_points
    length = counting.find_reversals(counter, series, block.time_before_s, block.step_s, points)
    closed = as_int(0)
    while length > 24:
        left, closed = counting.close_enclosed(points, length, spare, work.cycles, closed)
        points, spare, stalled, length = spare, points, 8 * left > 7 * length, left
        if stalled:
            break
    return counting.push(counter, stack, points, length, work.cycles, closed)


@ordered
def _book_load_cycles(
    switch: Record, state: State, work: Workspace, closed: int, period_starts_s: Floats, period: int
) -> None:
    if closed:
        wear.describe_load_cycles(work.cycles, closed, work.weighing)
        wear.weigh_cycles(switch, work.weighing, work.cycles[counting.COUNT], closed, state.tallies[switch.part])
        by_period = state.damage[switch.part, wear.LOAD_CYCLES]
        histogram = state.histograms[switch.part]
        wear.file_load_cycles(work.cycles, closed, work.weighing, period_starts_s, period, by_period, histogram)
