"""Turn a part's summed damage into its life distribution."""

import math
from typing import NamedTuple

from gridlife.catalog.designs import Design
from gridlife.catalog.parts import Capacitor, Semiconductor
from gridlife.converters.kernel.chain import State
from gridlife.converters.kernel.circuit import capacitor_voltage_v
from gridlife.converters.models.capacitors import AGEING_PER_K
from gridlife.core.quantities import SECONDS_PER_HOUR, SECONDS_PER_YEAR
from gridlife.lifedata.spread import GivenShape
from gridlife.stats.weibull import scale_from_b10


class PartLife(NamedTuple):
    """This describes one kind of part. Damage and lives are those of a single device, not of the group."""

    part: str
    kind: str
    devices: int
    devices_needed: int
    damage_per_year: float
    load_cycle_damage_per_year: float
    fundamental_damage_per_year: float
    b10_years: float
    weibull_shape: float
    weibull_scale_years: float
    mean_temperature_c: float
    peak_temperature_c: float
    over_temperature_hours_per_year: float
    outside_swing_share: float
    outside_heating_share: float


def part_named(design: Design, name: str) -> Semiconductor | Capacitor:
    if name in design.capacitors:
        return design.capacitors[name].part
    stage, _, kind = name.rpartition("_")
    return next(part for part in design.stages[stage].parts if part.kind == kind)


def part_lives(design: Design, state: State, years: float) -> list[PartLife]:
    """Return each part's life. Its B10 is the time in which its damage sums to one, as in Zhou and Blaabjerg 2020."""
    lives = []
    sums = zip(design.part_counts().items(), state.damage.sum(axis=2).tolist(), state.tallies.tolist(), strict=True)
    for (name, devices), (load, fundamental, ageing), tally in sums:
        log_swing, cycle_c, outside_swing, outside_heating, peak_c, degree_seconds, over_s, *_ = tally
        damage = load + fundamental + ageing
        per_damage = 1 / damage if damage > 0 else 0.0
        part = part_named(design, name)
        if isinstance(part.spread, GivenShape):
            shape = part.spread.shape
        elif isinstance(part, Semiconductor):
            # The steady stress that stands for the record is the damage-weighted mean cycle.
            law = part.fatigue.law()
            ageing_per_k = law.activation_k / (cycle_c * per_damage + law.kelvin_offset) ** 2
            shape = part.spread.weibull_shape(law.swing_exponent, log_swing * per_damage, ageing_per_k)
        else:
            voltage_pu = capacitor_voltage_v(design, design.capacitors[name]) / part.rated_voltage_v
            exponent = part.voltage_exponent if voltage_pu > part.voltage_floor_pu else 0.0
            shape = part.spread.weibull_shape(exponent, math.log(voltage_pu), AGEING_PER_K)
        b10_years = years / damage if damage > 0 else math.inf
        lives.append(
            PartLife(
                part=name,
                kind=part.kind,
                devices=devices,
                devices_needed=devices - design.spares.get(name, 0),
                damage_per_year=damage / years,
                load_cycle_damage_per_year=load / years,
                fundamental_damage_per_year=fundamental / years,
                b10_years=b10_years,
                weibull_shape=shape,
                weibull_scale_years=scale_from_b10(b10_years, shape),
                mean_temperature_c=degree_seconds / (years * SECONDS_PER_YEAR),
                peak_temperature_c=peak_c,
                over_temperature_hours_per_year=over_s / SECONDS_PER_HOUR / years,
                outside_swing_share=outside_swing * per_damage,
                outside_heating_share=outside_heating * per_damage,
            )
        )
    return lives
