"""Work out a converter's output and random failures, hour by hour, from the temperatures that `lifetime` would find."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from gridlife.adequacy.settings import RateSettings
from gridlife.catalog.designs import Boost, Design, Topology
from gridlife.catalog.loader import Entry
from gridlife.catalog.parts import SWITCH_KINDS
from gridlife.converters.even_days import run_even_days
from gridlife.converters.models import fides
from gridlife.converters.part_life import part_named
from gridlife.converters.settings import Choices
from gridlife.core.arrays import Floats
from gridlife.core.compiled import exact
from gridlife.core.quantities import HOURS_PER_YEAR, SECONDS_PER_DAY, SECONDS_PER_HOUR
from gridlife.forecast.days import Days

PER_H_PER_FIT = 1e-9


class Year(NamedTuple):
    """This holds one calendar year of local hours."""

    power_kw: Floats
    #: By part, of one device.
    device_fit: dict[str, Floats]


def year_of(days: Days, driver: str, entry: Entry, factor: fides.ThermalFactor) -> Year:
    """Return a converter's hourly output and failure rates, over `days` that have no gap.

    Thermal rates are found at each sample. Cycling is once a day, over the junction's range.
    """
    design = entry.design
    starts_s = days.dates * SECONDS_PER_DAY + days.first_sample_s
    run = run_even_days(entry, days.site, driver, Choices(), days.values, starts_s, apart=False, keep_trace=True)
    is_on = (run.power_w > 0).astype(np.float64)
    device_fit = {}
    for name, temperature_c in zip(design.part_counts(), run.temperatures_c, strict=True):
        kind = part_named(design, name).kind
        device_fit[name] = fides.thermal_fit(kind, temperature_c, is_on, factor)
        if kind in SWITCH_KINDS:
            highest_c = temperature_c.max(axis=1, keepdims=True)
            range_k = highest_c - temperature_c.min(axis=1, keepdims=True)
            device_fit[name] += fides.cycling_fit(range_k, highest_c, 1 / 24, 24)
    for name, stage in design.stages.items():
        if isinstance(stage, Boost) and stage.inductor:
            load = run.power_w / (1000 * design.rated_power_kw)
            cabinet_c = days.values[1] + design.cabinet_rise_k + design.cabinet_load_rise_k * load
            current_a = run.power_w / (stage.input_voltage_v * stage.parallel * design.modules)
            hot_c = fides.inductor_hot_spot_c(cabinet_c, current_a, *stage.inductor.model_dump().values())
            device_fit[f"{name}_inductor"] = fides.thermal_fit("inductor", hot_c, is_on, factor)

    hours = 24 * len(days.dates)
    moments_s = (days.first_sample_s % SECONDS_PER_HOUR + days.site.sun_offset_s) + days.step_s * np.arange(is_on.size)
    hour_of = (moments_s // SECONDS_PER_HOUR).astype(np.int64) % hours
    samples = np.bincount(hour_of, minlength=hours)
    sampled = np.flatnonzero(samples)

    def hourly(values: Floats) -> Floats:
        means = np.bincount(hour_of, values.ravel())[sampled] / samples[sampled]
        return np.asarray(np.interp(np.arange(hours), sampled, means))

    return Year(hourly(run.power_w) / 1000, {name: hourly(fit) for name, fit in device_fit.items()})


def kind_of(design: Design, part: str) -> str:
    is_inductor = part not in design.capacitors and part.endswith("_inductor")
    return "inductor" if is_inductor else part_named(design, part).kind


def device_counts(design: Design, topology: Topology) -> dict[str, int]:
    """Count the devices of each part, which are all in series for reliability.

    A three-level topology sets each bridge's devices, and its capacitors stand for the link.
    """
    counts = design.part_counts()
    bridges = {name: stage for name, stage in design.stages.items() if not isinstance(stage, Boost)}
    if topology != "two-level" and bridges:
        igbts, diodes, capacitors = fides.TOPOLOGIES[topology]
        topology_counts = {
            name: capacitors * len(bridges) for name, bank in design.capacitors.items() if bank.kind == "dc_link"
        }
        for name, bridge in bridges.items():
            topology_counts[f"{name}_{bridge.igbt.kind}"] = igbts * bridge.parallel
            topology_counts[f"{name}_diode"] = diodes * bridge.parallel
        counts = {name: topology_counts.get(name, count) for name, count in counts.items()}
    for name, stage in design.stages.items():
        if isinstance(stage, Boost) and stage.inductor:
            counts[f"{name}_inductor"] = stage.parallel
    return {name: count * design.modules for name, count in counts.items()}


class Rates:
    """These are one converter's rates over some years. A field rate is taken to be that of its own topology."""

    def __init__(
        self, entry: Entry, years: Mapping[int, Year], settings: RateSettings, field_per_year: float | None
    ) -> None:
        self.years = years
        self.topology = settings.topology or entry.design.topology
        self.counts = device_counts(entry.design, self.topology)
        self.scale = 1.0
        if field_per_year is not None:
            designed_counts = device_counts(entry.design, entry.design.topology)
            handbook_per_year = (
                HOURS_PER_YEAR * PER_H_PER_FIT * sum(designed_counts[part] * fit for part, fit in self.mean_fits())
            )
            self.scale = field_per_year / handbook_per_year if handbook_per_year else 1.0

    def mean_fits(self) -> Iterator[tuple[str, float]]:
        """Yield each part with the mean rate of one of its devices, in FIT."""
        for part in self.counts:
            hourly_fit = np.concatenate([year.device_fit[part] for year in self.years.values()])
            yield part, self.scale * float(hourly_fit.mean())

    def part_fits(self, year: int) -> dict[str, Floats]:
        """Return the hourly rate of all the devices of each part, in FIT."""
        return {part: self.scale * count * self.years[year].device_fit[part] for part, count in self.counts.items()}

    def failures_per_h(self, year: int) -> Floats:
        return np.asarray(PER_H_PER_FIT * sum(self.part_fits(year).values()))


def unavailability(failures_per_h: Floats, repair_h: float, rule: str = "chronological") -> Floats:
    """Return the chance of being down at the start of each hour, along the last axis. A year follows itself."""
    rates = np.array(failures_per_h, np.float64).reshape(-1, failures_per_h.shape[-1])
    chances = rates / (rates + 1 / repair_h)
    if rule == "chronological":
        _follow(chances, np.exp(-rates - 1 / repair_h))
    return chances.reshape(failures_per_h.shape)


@exact
def _follow(chances: Floats, kept: Floats) -> None:
    """Replace each hour's steady chance by the chronological one, which moves towards it.

    A year starts at the value that it would end on.
    """
    for year in range(len(chances)):
        from_zero = 0.0
        all_kept = 1.0
        for hour in range(chances.shape[1]):
            from_zero += (chances[year, hour] - from_zero) * (1 - kept[year, hour])
            all_kept *= kept[year, hour]
        chance = from_zero / (1 - all_kept)
        for hour in range(chances.shape[1]):
            steady = chances[year, hour]
            chances[year, hour] = chance
            chance += (steady - chance) * (1 - kept[year, hour])
