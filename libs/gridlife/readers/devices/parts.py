"""Turn a maker's curves into catalog parts, by fitting gridlife's loss models from 20 to 100 % of rated current."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linprog

from gridlife.catalog.parts import Semiconductor, chip_factor
from gridlife.core.arrays import Floats
from gridlife.core.errors import InputError
from gridlife.core.notes import Note
from gridlife.core.schema import validated
from gridlife.readers.byte_streams import whole_file
from gridlife.readers.devices.datasheet import Curve, Datasheet
from gridlife.readers.devices.plecs import read_plecs
from gridlife.readers.devices.thermal import Network, network_of
from gridlife.readers.devices.transistor_database import read_transistor

GOOD_FIT = 0.05
_LIGHTEST = 0.2
_SPREAD = {"coefficient_sd": 0.1, "exponent_sd": 0.0167, "stress_sd": 0.05, "temperature_sd_k": 2.0}


class ImportedPart(NamedTuple):
    name: str
    kind: str
    rated_current_a: float
    #: The largest share by which each fit misses its curve. None where the file has no such curve.
    on_state_error: float
    switching_error: float | None
    notes: list[Note]
    #: As a catalog holds it.
    entry: dict[str, Any]


def read_parts(
    path: Path, rated_current_a: float | None = None, variables: Mapping[str, float] | None = None
) -> list[ImportedPart]:
    content = whole_file(path)
    start = content[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \r\n\t")[:1]
    try:
        if start not in (b"<", b"{"):
            raise InputError("this is neither PLECS XML nor transistordatabase JSON.")
        if start == b"<":
            sheets = read_plecs(content, path.stem, rated_current_a, variables or {})
        else:
            sheets = read_transistor(content, rated_current_a)
        return [_part(sheet, path.name) for sheet in sheets]
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except KeyError as error:
        raise InputError(f"{path}: it lacks {error}.") from None
    except (ValueError, TypeError, IndexError, AttributeError, ArithmeticError, RecursionError):
        raise InputError(f"{path}: one of its tables or curves is damaged: its values do not fit its axes.") from None


def _loads(curves: list[Curve], rated_a: float) -> Floats:
    """Return shares of the rated current, as far as all the curves reach."""
    first = max(c.current_a[0] for c in curves) / rated_a
    last = min(c.current_a[-1] for c in curves) / rated_a
    if min(last, 1) - max(first, _LIGHTEST) < 0.05:
        raise InputError(f"its curves do not cover 20 to 100 % of {rated_a:g} A. Give another --rated-current.")
    return np.linspace(max(first, _LIGHTEST), min(last, 1), 81)


def _fit(loads: Floats, values: Floats, bounds: list[tuple[float, float | None]]) -> tuple[Floats, float]:
    """Return the polynomial whose largest relative error is least, and that error.

    Bounds are shares of the last value.
    """
    if not (values > 0).all():
        raise InputError("one of its curves is zero or below between 20 and 100 % of the rated current.")
    terms = np.vander(loads, len(bounds), increasing=True) * values[-1] / values[:, None]
    slack = -np.ones((len(loads), 1))
    # The unknowns are the coefficients and then the error, which bounds each residual from both sides.
    constraints = np.block([[terms, slack], [-terms, slack]])
    limits = np.repeat([1.0, -1.0], len(loads))
    best = linprog([0] * len(bounds) + [1], constraints, limits, bounds=[*bounds, (0, None)]).x
    return best[:-1] * values[-1], float(best[-1])


def _sourced(number: Any, basis: str, source: str) -> dict[str, Any]:
    """Write a number, or a list of them, as a catalog does: to five digits, with its basis and its source."""
    rounded = [float(f"{term:.5g}") for term in number] if isinstance(number, list) else float(f"{number:.5g}")
    return {"value": rounded, "basis": basis, "source": source}


def _fit_on_state(sheet: Datasheet, file: str) -> tuple[dict[str, Any], float]:
    """Return the catalog's values for the on-state voltage, and the fit's error."""
    rated_a = sheet.rated_current_a
    curve = sheet.on_state
    loads = _loads([curve], rated_a)
    volts = np.interp(loads * rated_a, curve.current_a, curve.values)
    (threshold_v, slope_v), error = _fit(loads, volts, [(0, None)] * 2)
    fitted = f"Fitted to {file} at {curve.temperature_c:g} °C, within {error:.1%}"
    values = {
        "threshold_v": _sourced(threshold_v, "derived", fitted),
        "slope_ohm": _sourced(slope_v / rated_a, "derived", fitted),
    }
    return values, error


def _fit_switching(sheet: Datasheet, voltage_v: float, file: str, notes: list[Note]) -> tuple[dict[str, Any], float]:
    """Return the catalog's values for the switching energy at this voltage, and the fit's error."""
    rated_a = sheet.rated_current_a
    loads = _loads(sheet.switching, rated_a)
    coldest_c = min(curve.temperature_c for curve in sheet.switching)
    joules_by_curve = [
        np.interp(loads * rated_a, curve.current_a, curve.values) * voltage_v / curve.voltage_v
        for curve in sheet.switching
    ]
    # The square may not bend the energy down so far that an overload would lose nothing.
    terms, error = _fit(loads, np.sum(joules_by_curve, axis=0), [(0, 0.7), (0, None), (-0.35, None)])
    fixed_j, _, square_j = terms
    fitted = f"Fitted to {file} at {coldest_c:g} °C, within {error:.1%}"
    values = {
        "switching_energy_mj": _sourced(1000 * terms.sum(), "derived", fitted),
        "switching_fixed_share": _sourced(fixed_j / terms.sum(), "derived", fitted),
        "switching_square_share": _sourced(square_j / terms.sum(), "derived", fitted),
    }
    if loads[0] > _LIGHTEST + 0.02 or loads[-1] < 0.98:
        notes.append(
            Note(
                "switching_range_narrow",
                f"Its switching energy is known only from {loads[0]:.0%} to {loads[-1]:.0%} of rated current.",
            )
        )
    if coldest_c < 100:
        notes.append(
            Note(
                "switching_only_cold",
                f"Its switching energy is known only at {coldest_c:g} °C, and is higher when it is hot.",
            )
        )
    return values, error


def _thermal_entry(network: Network, file: str) -> dict[str, Any]:
    source = " ".join([f"From {file}.", *network.faults, *(f"Assumed: {what}." for what in network.assumed)])
    return {
        "resistance_k_w": _sourced(network.resistances_k_w, "assumed" if network.assumed else "derived", source),
        "time_constant_s": _sourced(
            network.time_constants_s,
            "assumed",
            f"{source} The last time constant, from the case to the heat sink, is a typical value.",
        ),
    }


def _part(sheet: Datasheet, file: str) -> ImportedPart:
    rated_a = sheet.rated_current_a
    network = network_of(sheet)
    notes = [*network.faults, *sheet.notes]
    assumed = list(network.assumed)
    entry: dict[str, Any] = {"kind": sheet.kind, "description": f"{sheet.name}, from {file}"}

    on_state, on_error = _fit_on_state(sheet, file)
    entry |= on_state
    errors = {"on-state voltage": on_error}

    voltage_v = max((curve.voltage_v for curve in sheet.switching), default=(sheet.blocking_voltage_v or 1200) / 2)
    if sheet.switching:
        switching, errors["switching energy"] = _fit_switching(sheet, voltage_v, file, notes)
        entry |= switching
    elif sheet.kind == "diode":
        entry["switching_energy_mj"] = _sourced(0, "assumed", f"{file} gives no recovery")
        assumed.append("no loss in recovery")
    else:
        raise InputError("it gives no switching energy.")
    notes += [
        Note("poor_fit", f"The fit misses its {name} by up to {error:.1%}.")
        for name, error in errors.items()
        if error > GOOD_FIT
    ]

    entry["reference_voltage_v"] = _sourced(voltage_v, "published", file)
    entry["reference_current_a"] = _sourced(rated_a, "derived", file)
    entry["thermal"] = _thermal_entry(network, file)
    if sheet.max_junction_c:
        entry["max_junction_c"] = _sourced(sheet.max_junction_c, "published", file)
    else:
        entry["max_junction_c"] = _sourced(150, "assumed", "Usual")
        assumed.append("a limit of 150 °C")

    factor = chip_factor(sheet.kind, sheet.blocking_voltage_v or (1700 if voltage_v > 850 else 1200))
    no_tests = f"{file} has no power-cycling data"
    entry["fatigue"] = {
        "kind": "an_21_001",
        "chip_factor": _sourced(
            factor, "assumed", f"{no_tests}, so AN 21-001's factor for this kind of device is used"
        ),
    }
    entry["spread"] = {"kind": "tolerances", **{key: _sourced(sd, "assumed", no_tests) for key, sd in _SPREAD.items()}}
    notes.append(
        Note(
            "assumed_values",
            f"Assumed: {'; '.join([*assumed, 'the fatigue model, AN 21-001, and the scatter of its lives'])}.",
        )
    )

    validated(Semiconductor, _bare(entry), "its values")
    name = re.sub(r"[^\w-]+", "-", sheet.name).strip("-")[:100]
    stem = re.sub(f"(?i)[_-]?{sheet.kind}$", "", name)
    return ImportedPart(
        f"{stem}-{sheet.kind}", sheet.kind, rated_a, on_error, errors.get("switching energy"), notes, entry
    )


def _bare(node: Any) -> Any:
    """Strip an entry of its bases and sources, leaving the values."""
    if not isinstance(node, dict):
        return node
    return node["value"] if "value" in node else {key: _bare(child) for key, child in node.items()}
