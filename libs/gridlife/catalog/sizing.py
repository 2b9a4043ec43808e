"""Scale a design to another size, with the same circuit and temperatures, and currents in proportion to the power."""

from collections.abc import Callable
from typing import Any, TypeVar

from pydantic import BaseModel

from gridlife.catalog.designs import Design

M = TypeVar("M", bound=BaseModel)

#: These values go in proportion to the size, and the next in inverse proportion.
_GROWING = {
    "rated_power_kw",
    "array_kw",
    "at_kw",
    "switching_energy_mj",
    "reference_current_a",
    "capacitance_uf",
    "rated_ripple_a",
    "switching_ripple_a",
    "surface_cm2",
}
_SHRINKING = {
    "slope_ohm",
    "resistance_ohm",
    "esr_ohm",
    "thermal_resistance_k_w",
    "mutual_inductance_mh",
    "stator_leakage_mh",
    "rotor_leakage_mh",
}


def resized(design: Design, size_kw: float, digits: int | None = None) -> Design:
    """Return the design at this size. Each part grows with it, so their numbers stay as they are.

    With values rounded to so many `digits`, a design comes out the same whichever size it had before.
    """

    def rounded(value: float) -> float:
        return value if digits is None else float(f"{value:.{digits}g}")

    design = _scaled(design, size_kw / design.rated_power_kw, rounded)
    return design.model_copy(update={"rated_power_kw": rounded(size_kw)})


def _scaled(model: M, factor: float, rounded: Callable[[float], float]) -> M:
    changes: dict[str, Any] = {}
    for name, value in model.__dict__.items():
        if name in _GROWING:
            changes[name] = rounded(value * factor)
        elif name in _SHRINKING:
            changes[name] = rounded(value / factor)
        elif name == "resistance_k_w":
            changes[name] = tuple(rounded(resistance / factor) for resistance in value)
        elif name == "power_curve" and value:
            changes[name] = tuple((speed_m_s, power_kw * factor) for speed_m_s, power_kw in value)
        elif name in ("heat_sinks", "stages", "capacitors"):
            changes[name] = {key: _scaled(member, factor, rounded) for key, member in value.items()}
        elif isinstance(value, BaseModel) and name not in ("fatigue", "spread"):
            changes[name] = _scaled(value, factor, rounded)
    return model.model_copy(update=changes)
