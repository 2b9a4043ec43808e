"""Find the factors by which passing clouds raise a converter's damage above what a coarse record shows.

Synthetic minutes for every converter would cost thirty times its own pass. So a few reference converters go through
a sample of days, with and without the minutes. A converter's references follow from its own design alone.
"""

import math
from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property

import numpy as np

from gridlife.catalog.designs import Design, PvSource
from gridlife.catalog.loader import Entry
from gridlife.catalog.sizing import resized
from gridlife.converters.even_days import run_even_days
from gridlife.converters.profile import sun
from gridlife.converters.profile.mission_profile import Site
from gridlife.converters.settings import Choices
from gridlife.converters.simulation import array_plane
from gridlife.core.arrays import Floats
from gridlife.core.quantities import POWER, SECONDS_PER_DAY
from gridlife.downscaling.clouds import Clouds
from gridlife.downscaling.sample_days import SunDays, sample_with_minutes

#: References differ by these ratios in the size of the array and in the heat sink's factor, and by this much in tilt.
_ARRAY_RATIO = 1.25
_HEAT_SINK_RATIO = 1.6
_TILT_STEP_DEG = 30
#: An array that faces further from the equator has a horizontal reference.
_WIDEST_BEARING_DEG = 60

#: Tilt, azimuth and albedo; or None for the record's own plane.
Plane = tuple[float, float, float] | None


class CloudFactors:
    """These are the factors for one record, from a sample of `size` of its days."""

    def __init__(self, days: SunDays, size: int, driver: str, site: Site, choices: Choices, clouds: Clouds) -> None:
        self._driver = driver
        self._site = site
        self._choices = choices
        self._coarse, self._fine, self._strata = sample_with_minutes(days, size, driver == POWER, clouds)
        self._in_planes: dict[Plane, tuple[Floats, Floats]] = {None: (self._coarse.values, self._fine.values)}
        self._of_references: dict[Hashable, dict[int, Floats]] = {}

    def of(self, entry: Entry) -> Floats:
        """Return a converter's factors, by part and mechanism."""
        source = entry.design.source
        assert isinstance(source, PvSource)
        own_plane = array_plane(entry.design, self._site, self._driver)
        plane = self._reference_plane(own_plane)
        reference = self._reference(entry)
        known = self._of_references.setdefault((_hashable(reference), plane), {})
        if self._driver == POWER:
            if not known:
                known[0] = self._simulated(replace(entry, design=reference), plane)
            return known[0]

        # The factor falls as an array grows, since clipping flattens the peaks. A better plane acts as a larger array.
        oversizing = source.array_kw * source.efficiency / entry.design.rated_power_kw
        if own_plane != plane:
            own_light = _tilted(self._coarse, self._coarse_sky, own_plane)[0]
            coarse, _ = self._in_plane(plane)
            oversizing *= _brightness(own_light) / _brightness(coarse[0])
        position = math.log(oversizing, _ARRAY_RATIO)
        below = math.floor(position)
        for exponent in (below, below + 1):
            if exponent not in known:
                array_kw = reference.rated_power_kw * _ARRAY_RATIO**exponent
                array = reference.source.model_copy(update={"array_kw": array_kw})
                sized = reference.model_copy(update={"source": array})
                known[exponent] = self._simulated(replace(entry, design=sized), plane)
        return np.asarray(known[below] * (known[below + 1] / known[below]) ** (position - below))

    def _reference(self, entry: Entry) -> Design:
        """Return the design without what hardly moves the factors, and with an array of no set size or plane."""
        design = entry.design
        if self._driver != POWER and entry.scale != 1:
            design = resized(design, design.rated_power_kw / entry.scale, digits=9)
        plain_array = {"array_kw": 1.0, "efficiency": 1.0, "tilt_deg": None, "azimuth_deg": None}
        changes = {
            "source": design.source.model_copy(update=plain_array),
            "heat_sink_factor": _HEAT_SINK_RATIO ** round(math.log(design.heat_sink_factor, _HEAT_SINK_RATIO)),
            "cabinet_rise_k": 0.0,
            "description": "",
        }
        return design.model_copy(update=changes)

    def _reference_plane(self, plane: Plane) -> Plane:
        """Round an array's plane to a reference's, which faces the equator or is horizontal."""
        if plane is None:
            return None
        tilt_deg, azimuth_deg, albedo = plane
        tilt_deg = _TILT_STEP_DEG * round(tilt_deg / _TILT_STEP_DEG)
        to_equator_deg = 180.0 if (self._site.latitude_deg or 0) >= 0 else 0.0
        bearing_deg = abs((azimuth_deg - to_equator_deg + 180) % 360 - 180)
        return (float(tilt_deg), to_equator_deg, albedo) if tilt_deg and bearing_deg <= _WIDEST_BEARING_DEG else None

    def _in_plane(self, plane: Plane) -> tuple[Floats, Floats]:
        """Return the sample's values with its irradiance in that plane, as recorded and at each minute."""
        if plane not in self._in_planes:
            coarse = _tilted(self._coarse, self._coarse_sky, plane)
            self._in_planes[plane] = coarse, _tilted(self._fine, self._fine_sky, plane)
        return self._in_planes[plane]

    @cached_property
    def _coarse_sky(self) -> sun.Sky:
        return _sky_of(self._coarse, self._site)

    @cached_property
    def _fine_sky(self) -> sun.Sky:
        return _sky_of(self._fine, self._site)

    def _simulated(self, entry: Entry, plane: Plane) -> Floats:
        """Return the damage of the sample's minutes over that of its coarse values."""
        coarse, fine = (self._damage(entry, values) for values in self._in_plane(plane))
        return np.divide(fine, coarse, out=np.ones_like(fine), where=(coarse > 0) & (fine > 0))

    def _damage(self, entry: Entry, values: Floats) -> Floats:
        """Return the damage of the sample, weighted to stand for the record.

        The rough days run as one series, so that cycles between days count. The few others each run alone.
        """
        damages = []
        for k, (days, weight) in enumerate(self._strata):
            own = values[:, days]
            starts_s = SECONDS_PER_DAY * np.arange(own.shape[1], dtype=np.float64)
            run = run_even_days(
                entry, self._site, self._driver, self._choices, own, starts_s, apart=k > 0, keep_trace=False
            )
            damages.append(weight * run.damage.sum(axis=2))
        return np.asarray(np.sum(damages, axis=0))


def _sky_of(days: SunDays, site: Site) -> sun.Sky:
    light = days.values[0]
    time_s = days.starts_s[:, None] + np.linspace(0, SECONDS_PER_DAY, light.shape[1], endpoint=False)
    return sun.sky(time_s.ravel(), light.ravel(), site)


def _tilted(days: SunDays, sky: sun.Sky, plane: Plane) -> Floats:
    assert plane is not None
    values = days.values.copy()
    values[0] = 0
    sun.plane_of_array(sky, *plane, values[0].reshape(-1))
    return values


def _brightness(light_w_m2: Floats) -> float:
    """Return the fourth root of the sum of fourth powers, since damage goes with about that power of the load."""
    squares = np.square(light_w_m2).ravel()
    return math.pow(squares @ squares + 1, 0.25)


def _hashable(design: Design) -> Hashable:
    return tuple(tuple(value.items()) if isinstance(value, dict) else value for value in design.__dict__.values())
