"""A datasheet holds one chip as its file describes it, before any model is fitted."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from gridlife.core.arrays import Floats
from gridlife.core.notes import Note

Kind = Literal["igbt", "diode", "mosfet"]


class Curve(NamedTuple):
    """This gives on-state volts, or the joules of one switching, against a rising current."""

    current_a: Floats
    values: Floats
    temperature_c: float
    voltage_v: float = 0.0

    @classmethod
    def of(cls, current_a: object, values: object, temperature_c: float, voltage_v: float = 0.0) -> "Curve":
        """Make a curve of digitised points, which need not be in order."""
        points = np.array([current_a, values], np.float64)
        points = points[:, np.isfinite(points).all(axis=0) & (points[0] >= 0)]
        if points.shape[1] < 2:
            raise ValueError("a curve has fewer than two points")
        current_a, values = points[:, np.lexsort(points[::-1])]
        return cls(current_a, values, float(temperature_c), float(voltage_v))


@dataclass
class Datasheet:
    name: str
    kind: Kind
    rated_current_a: float
    on_state: Curve
    #: Turning on and off, or recovery. A diode may have none.
    switching: list[Curve]
    #: From the junction to the case: the Foster terms, their stated total, and the curve of impedance over time.
    resistances_k_w: list[float]
    time_constants_s: list[float]
    total_k_w: float | None = None
    impedance: Floats | None = None
    case_to_sink_k_w: float | None = None
    #: Its share of a value that the file gives for the whole module.
    shared_case_to_sink_k_w: float | None = None
    blocking_voltage_v: float | None = None
    max_junction_c: float | None = None
    notes: list[Note] = field(default_factory=list)


def hot(temperatures_c: list[float]) -> float:
    """Choose the tabulated temperature to take losses at: the hottest from 100 to 150 °C, or else the hottest."""
    return max([t for t in temperatures_c if 100 <= t <= 150] or temperatures_c)
