"""An outcome is what a simulation finds for one converter, in plain values that are cheap to make by the thousand."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from gridlife.catalog.designs import Design
from gridlife.catalog.loader import Entry
from gridlife.converters.kernel import wear
from gridlife.converters.kernel.chain import State
from gridlife.converters.part_life import part_lives
from gridlife.converters.profile.mission_profile import Coverage, Downscaled, Site
from gridlife.core.arrays import Floats, Records
from gridlife.core.errors import InputError
from gridlife.core.phrases import long_time
from gridlife.core.quantities import DRIVERS, SECONDS_PER_YEAR
from gridlife.lifedata.diagram import BlockDiagram

# No device survives this for a second. A design that gets here has a wrong unit, not a short life.
_ABSURD_C = 500.0
_NO_DAMAGE = 1e-300
_WEIGHED_BY_DAMAGE = [name for name in wear.TALLY.names or () if name.startswith("damage_")]


class Exposure(NamedTuple):
    """This is what all the converters of one simulation share."""

    site: Site
    #: By each quantity that set the load, the years for which it did.
    years_by_driver: dict[str, float]
    coverage: Coverage
    #: The highest measured power, where that is the driver.
    peak_power_kw: float
    #: The measured power that a hundredth of the samples exceed, which a spike cannot move.
    high_power_kw: float
    #: For each month of the record, the weight that makes the record stand for a year.
    month_weights: Floats
    #: Set where the damage is corrected for the clouds that a coarse record hides.
    corrected: Downscaled | None

    @property
    def driver(self) -> str:
        """Return the quantity that set the load for most of the time."""
        return max(self.years_by_driver, key=self.years_by_driver.__getitem__)

    @property
    def rests_on(self) -> str:
        """Describe the record, as in "3 days of measured power, and 362 days of horizontal irradiance"."""
        lengths = {name: long_time(years) for name, years in self.years_by_driver.items()}
        return ", and ".join(f"{length} of {DRIVERS[name]}" for name, length in lengths.items())


class Trace(NamedTuple):
    """`weather` has rows of time, driver and air temperature. `converter` has each part's temperature, then power."""

    weather: Floats
    converter: Floats


class Outcome:
    """These are the lives of the parts and of the converter.

    The weakest part is the group with the most risk at the B10 age.
    """

    def __init__(
        self,
        entry: Entry,
        given_design: Design,
        switches: Records,
        exposure: Exposure,
        state: State,
        trace: Trace | None,
        cloud_factors: Floats | None,
    ) -> None:
        """In `entry` each part has the fatigue model that was used, and in `given_design` that of its own entry.

        `cloud_factors` multiply the damage, by part, mechanism and month.
        """
        self._counted_cycles = state.histograms[:, :, wear.CYCLES]
        self._damage_by_month = state.damage if cloud_factors is None else state.damage * cloud_factors
        state = _with_damage(state, self._damage_by_month * exposure.month_weights)
        design = entry.design
        years = exposure.coverage.years
        self.entry = entry
        self.exposure = exposure
        self.trace = trace
        self.given_design = given_design
        self.switches = switches
        # The rainflow stacks are large, and no longer needed.
        self.state = state._replace(stacks=np.empty(0))
        self.parts = part_lives(design, state, years)
        if not all(
            life.b10_years > 0 and life.weibull_shape > 0 and life.weibull_scale_years > 0 for life in self.parts
        ):
            raise ArithmeticError("a life is zero or not a number")
        energy_j = float(state.energy_j @ exposure.month_weights)
        self.load_factor = energy_j / (1000 * design.rated_power_kw * years * SECONDS_PER_YEAR)
        groups = [(p.weibull_scale_years, p.weibull_shape, p.devices, p.devices_needed) for p in self.parts]
        self.diagram = BlockDiagram(np.array(groups), design.modules, design.modules_needed or design.modules)
        self.b1_years = self.diagram.life(0.01)
        self.b10_years = self.diagram.life(0.1)
        self.b50_years = self.diagram.life(0.5)
        hazards = self.diagram.group_hazards(self.b10_years if math.isfinite(self.b10_years) else 0.0)
        self.risk_shares = [hazard / (sum(hazards) or 1) for hazard in hazards]
        self.weakest = self.parts[hazards.index(max(hazards))]

    def damage_columns(self) -> dict[str, NDArray[Any]]:
        """Return a row for each part, by its position in `parts`, and each year that the record touches."""
        coverage = self.exposure.coverage
        years = np.flatnonzero(coverage.years_by_year)
        part, which = np.divmod(np.arange(len(self.parts) * len(years)), len(years))
        by_year = self._damage_by_month.reshape(len(self.parts), len(wear.MECHANISMS), -1, 12) @ np.ones(12)
        damage = by_year[part, :, years[which]]
        return {
            "part": part,
            "year": years[which] + coverage.first_year,
            "covered_years": coverage.years_by_year[years[which]],
            "damage": damage.sum(axis=1),
            "load_cycle_damage": damage[:, wear.LOAD_CYCLES],
            "fundamental_damage": damage[:, wear.FUNDAMENTAL_CYCLES],
        }

    def histogram_columns(self) -> dict[str, NDArray[Any]]:
        """Return a row for each part, by its position in `parts`, and each bin that holds a cycle."""
        part, which = np.nonzero(self._counted_cycles)
        years = self.exposure.coverage.years
        return {
            "part": part,
            "swing_from_k": which * wear.BIN_WIDTH_K,
            "swing_to_k": (which + 1) * wear.BIN_WIDTH_K,
            "cycles_per_year": self._counted_cycles[part, which] / years,
            "damage_per_year": self.state.histograms[part, which, wear.DAMAGE] / years,
        }


def _with_damage(state: State, damage: Floats) -> State:
    """Return the state with another damage, and with each sum that goes with the damage scaled to suit."""
    before = state.damage.sum(axis=2)
    after = damage.sum(axis=2)
    by_mechanism = (after + _NO_DAMAGE) / (before + _NO_DAMAGE)
    by_part = (after.sum(axis=1) + _NO_DAMAGE) / (before.sum(axis=1) + _NO_DAMAGE)
    tallies = state.tallies.copy()
    for name in _WEIGHED_BY_DAMAGE:
        tallies[name] *= by_part
    return state._replace(
        damage=damage,
        histograms=state.histograms * by_mechanism[:, wear.LOAD_CYCLES, None, None],
        fundamental_histograms=state.fundamental_histograms * by_mechanism[:, wear.FUNDAMENTAL_CYCLES, None, None],
        tallies=tallies,
    )


def check_possible(entry: Entry, state: State) -> None:
    for name, peak_c in zip(entry.design.part_counts(), state.tallies["peak_c"].tolist(), strict=True):
        if not peak_c < _ABSURD_C:
            raise InputError(
                f"{name} of {entry.name} would reach {peak_c:,.0f} °C. "
                "Check the rating, the losses and the thermal resistances, and their units."
            )
