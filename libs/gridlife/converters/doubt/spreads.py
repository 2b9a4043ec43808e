"""A spread says how far a group of a life's inputs may be off, as the standard deviation of a factor's logarithm.

The spreads are judgements, apart from those of the weather's step. docs/lifetime.md gives the reason for each.
"""

import math
import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from gridlife.catalog.loader import Entry
from gridlife.converters.doubt.sources import CABINET_RISE, SINK_RESISTANCE, SINK_TIME_CONSTANT
from gridlife.converters.outcome import Exposure
from gridlife.core.quantities import GHI


class _Group(NamedTuple):
    #: A pattern for the dotted paths of the design's values that belong to it.
    paths: str
    assumed: float
    stated: float
    measured: float = math.nan


_GROUPS = (
    _Group(r"stages\.[^.]+\.(igbt|diode)\.(threshold_v|slope_ohm|switching_energy_mj)", 0.2, 0.08),
    _Group(r"heat_sinks\.[^.]+\.(resistance_k_w|coolant_rise_k)", 0.3, 0.12, 0.05),
    _Group(r"heat_sinks\.[^.]+\.time_constant_s", 0.7, 0.25, 0.1),
    _Group(r"cabinet_(load_)?rise_k", 0.45, 0.2, 0.08),
    _Group(r"capacitors\.[^.]+\.part\.rated_life_h", 0.5, 0.3),
)
#: Of the cycles to failure under any one model, from one maker's modules to another's.
_MODEL_SCATTER = 0.3
#: By step: the logarithm of the damage of measured minutes over that of their averages, as a share of an hour's.
_STEPS_S = np.log([60, 300, 1800, 3600])
_SHARES_OF_AN_HOUR = (0, 0.29, 0.85, 1)
#: The mean and the spread of that logarithm for an hour of sun and of wind, and the spread for synthetic minutes.
_HOURLY_SUN = (0.9, 0.45)
_HOURLY_WIND = (0.1, 0.2)
_DOWNSCALED = 0.3


class Spreads(NamedTuple):
    #: In the order of SOURCES.
    deviations: tuple[float, ...]
    #: The logarithm of the factor by which coarse weather is expected to understate the damage of load cycles.
    missed_cycles: float


def spreads_of(entry: Entry, exposure: Exposure) -> Spreads:
    design = entry.design
    coverage = exposure.coverage
    # What is published of one size of converter says little of the parts in another.
    borrowed = []
    if not math.isclose(entry.scale, 1):
        borrowed = [path for path, origin in entry.origins.items() if origin.basis != "assumed"]
    deviations = list(_deviations((*entry.assumed, *borrowed), tuple(entry.origins)))
    if design.measured_heat_sink:
        deviations[SINK_RESISTANCE] = _GROUPS[SINK_RESISTANCE].measured
        deviations[SINK_TIME_CONSTANT] = _GROUPS[SINK_TIME_CONSTANT].measured
    if design.measured_cabinet:
        deviations[CABINET_RISE] = _GROUPS[CABINET_RISE].measured
    if coverage.downscaled and exposure.driver == GHI:
        return Spreads((*deviations, _MODEL_SCATTER, _DOWNSCALED), 0.0)
    step_s = coverage.downscaled.from_step_s if coverage.downscaled else coverage.step_s
    share = float(np.interp(math.log(step_s), _STEPS_S, _SHARES_OF_AN_HOUR))
    mean, deviation = _HOURLY_SUN if design.source.kind == "pv" else _HOURLY_WIND
    if exposure.corrected:
        return Spreads((*deviations, _MODEL_SCATTER, min(share * deviation, _DOWNSCALED)), 0.0)
    return Spreads((*deviations, _MODEL_SCATTER, share * deviation), share * mean)


@lru_cache(maxsize=256)
def _deviations(assumed: tuple[str, ...], sourced: tuple[str, ...]) -> tuple[float, ...]:
    """Return each group's spread. One of which only some values are assumed lies between its two spreads."""
    deviations = []
    for group in _GROUPS:
        paths = [path for path in sourced if re.fullmatch(group.paths, path)]
        share = len(set(paths).intersection(assumed)) / max(len(paths), 1)
        deviations.append(math.sqrt(share * group.assumed**2 + (1 - share) * group.stated**2))
    return tuple(deviations)
