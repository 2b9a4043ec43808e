"""Find a part's damage under other losses, cooling and fatigue models, from its histograms alone.

Each bin stands as one cycle, whose swing and mean are stretched by the share of them that the part's own heat makes.
"""

from gridlife.converters.kernel.wear import CYCLES, DAMAGE, HEATING, MEAN, OVER_AIR, SWING, weigh_cycles
from gridlife.converters.models.capacitors import AGEING_PER_K
from gridlife.core.arrays import Floats, Record, Records
from gridlife.core.compiled import as_int, exp, greater, lesser, log, ordered, vectorised

#: Rows of factors, with a column for each draw: on the losses, on the heat sink's rise, and on the damage of load
#: cycles and of all cycles.
ON_LOSSES, ON_SINK, ON_LOAD_DAMAGE, ON_DAMAGE = range(4)
#: The usual part of a large cycle's swing that is the air's own.
_AIR_SWING_K = 10.0
#: Load cycles that do damage heat for longer than any model's cap.
_LOAD_HEATING_S = 60.0
_NEGLIGIBLE = 2e-4


@ordered
def _weigh_bins(switch: Record, histogram: Floats, weighing: Floats, spare: Record, by_bin: Floats) -> float:
    for k in range(len(histogram)):
        cycles = greater(histogram[k, CYCLES], 1e-300)
        weighing[CYCLES, k], weighing[SWING, k] = histogram[k, CYCLES], histogram[k, SWING] / cycles
        weighing[MEAN, k] = histogram[k, MEAN] / cycles
        weighing[HEATING, k] = histogram[k, HEATING] / cycles if histogram.shape[1] > HEATING else _LOAD_HEATING_S
    total = weigh_cycles(switch, weighing, weighing[CYCLES], as_int(len(histogram)), spare)
    for k in range(len(histogram)):
        by_bin[k] = weighing[DAMAGE, k]
    return total


@vectorised
def _stretch(sums: Floats, tally: Record, losses: Floats, sink: Floats, weighing: Floats) -> None:
    """Describe one bin's cycle under each draw's factors."""
    junction_k = tally.most_junction_rise_k
    steady_k = tally.least_sink_rise_k
    sink_k = tally.most_sink_rise_k - steady_k
    rise_k = greater(junction_k + sink_k, 1e-9)
    cycles = sums[CYCLES]
    swing_k = sums[SWING] / cycles
    mean_c = sums[MEAN] / cycles
    is_fundamental = len(sums) > HEATING
    own_swing_k = lesser(swing_k * rise_k / (rise_k + _AIR_SWING_K), rise_k)
    own_mean_k = sums[OVER_AIR] / cycles - steady_k if is_fundamental else own_swing_k / 2
    heating_s = sums[HEATING] / cycles if is_fundamental else _LOAD_HEATING_S
    swings_k = weighing[SWING]
    means_c = weighing[MEAN]
    heatings_s = weighing[HEATING]
    counts = weighing[CYCLES]
    for i in range(len(losses)):
        growth = (losses[i] * junction_k + sink[i] * sink_k) / rise_k - 1
        swings_k[i] = swing_k * losses[i] if is_fundamental else swing_k + own_swing_k * growth
        means_c[i] = mean_c + own_mean_k * growth + steady_k * (sink[i] / losses[i] - 1)
        heatings_s[i] = heating_s
        counts[i] = cycles


@vectorised
def _add_scaled(damage: Floats, factors: Floats, scale: float, out: Floats) -> None:
    for i in range(len(out)):
        out[i] += scale * factors[i] * damage[i]


@ordered
def switch_damage(
    models: Records,
    histograms: tuple[Floats, Floats],
    exact: Floats,
    tallies: Records,
    factors: Floats,
    weighing: Floats,
    out: Floats,
) -> None:
    """Add each draw's damage to `out`. The draws are cut evenly among the `models`, of which the first two are its own.

    `exact` has the damage of load cycles and of fundamental ones under that model. `tallies` has its own, and a spare.
    """
    size = len(out) // len(models)
    by_bin = weighing[-1]
    for mechanism in range(2):
        histogram = histograms[mechanism]
        on_damage = factors[ON_DAMAGE if mechanism else ON_LOAD_DAMAGE]
        for m in range(len(models)):
            total = _weigh_bins(models[m], histogram, weighing, tallies[1], by_bin)
            first = m * size
            stop = (m + 1) * size
            for k in range(len(histogram)):
                if by_bin[k] > _NEGLIGIBLE * total:
                    losses = factors[ON_LOSSES][first:stop]
                    sink = factors[ON_SINK][first:stop]
                    _stretch(histogram[k], tallies[0], losses, sink, weighing)
                    weigh_cycles(models[m], weighing, weighing[CYCLES], as_int(size), tallies[1])
                    scale = exact[mechanism] / total if m < 2 else 1.0
                    _add_scaled(weighing[DAMAGE], on_damage[first:stop], scale, out[first:stop])


@vectorised
def capacitor_damage(
    exact: float, tally: Record, idle_rise_k: float, load_rise_k: float, on_rise: Floats, on_life: Floats, out: Floats
) -> None:
    """Fill each draw's damage.

    The load is taken as nothing or one level, with the mean and the mean square that the record's damage has.
    """
    load = tally.damage_load_squared / greater(tally.damage_load, 1e-300)
    loaded_share = tally.damage_load / greater(exact * load, 1e-300)
    for i in range(len(out)):
        per_k = AGEING_PER_K * (on_rise[i] - 1)
        hotter = exp(per_k * idle_rise_k) * (1 - loaded_share + loaded_share * exp(per_k * load_rise_k * load))
        out[i] = exact * hotter / on_life[i]


@vectorised
def series_log_life(damages: Floats, log_ages: Floats, shapes: Floats, scratch: Floats, out: Floats) -> None:
    """Fill each draw's log of the age at which the groups' hazards add up to the one that each reaches alone.

    A group reaches it at the age exp(`log_ages`) over its damage. `damages` is by group and draw, and is overwritten.
    """
    hazards = scratch[0]
    slopes = scratch[1]
    for i in range(len(out)):
        out[i] = 700.0
    for group in range(len(shapes)):
        alone = damages[group]
        log_age = log_ages[group]
        for i in range(len(out)):
            alone[i] = log_age - log(greater(alone[i], 1e-200))
            out[i] = lesser(out[i], alone[i])
    for _ in range(3 if len(shapes) > 1 else 0):  # Newton's steps, on a function that is nearly straight
        for i in range(len(out)):
            hazards[i] = slopes[i] = 0.0
        for group in range(len(shapes)):
            alone = damages[group]
            shape = shapes[group]
            for i in range(len(out)):
                hazard = exp(greater(shape * (out[i] - alone[i]), -50.0))
                hazards[i] += hazard
                slopes[i] += shape * hazard
        for i in range(len(out)):
            out[i] -= log(hazards[i]) * hazards[i] / slopes[i]
