"""Read the JSON of Paderborn University's transistordatabase, with digitised curves for a switch and its diode."""

import json
from typing import Any

import numpy as np

from gridlife.core.errors import InputError
from gridlife.readers.devices.datasheet import Curve, Datasheet, Kind, hot

_GATE_V = 15


def read_transistor(content: bytes, rated_current_a: float | None) -> list[Datasheet]:
    try:
        device = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid JSON: {error}.") from None
    if not isinstance(device, dict) or not isinstance(device.get("switch"), dict):
        raise InputError("this JSON is not a transistordatabase file: it has no switch.")
    if device["type"] not in ("IGBT", "SiC-MOSFET", "MOSFET"):
        raise InputError(f"it describes a {device['type']!r}, and gridlife knows IGBTs, diodes and MOSFETs.")
    rated_a = rated_current_a or float(device["i_cont"])
    diode = device.get("diode") or {}
    energies = _energies(device["switch"], "e_on", "e_off")
    recovery = _energies(diode, "e_rr")
    if len(energies) < 2:
        raise InputError("it has no curves of turn-on and turn-off energy against current.")
    if device["type"] != "IGBT":  # the body diode is the same chip
        return [_datasheet(device, "switch", "mosfet", rated_a, energies + recovery)]
    sheets = [_datasheet(device, "switch", "igbt", rated_a, energies)]
    if diode.get("channel"):
        sheets.append(_datasheet(device, "diode", "diode", rated_a, recovery))
    return sheets


def _energies(chip: dict[str, Any], *names: str) -> list[Curve]:
    curves = []
    for name in names:
        graphs = [graph for graph in chip.get(name) or () if graph.get("graph_i_e")]
        if graphs:
            temperature_c = hot([graph["t_j"] for graph in graphs])
            graph = max((graph for graph in graphs if graph["t_j"] == temperature_c), key=lambda g: g["v_supply"])
            currents_a, joules = graph["graph_i_e"]
            curves.append(Curve.of(currents_a, joules, temperature_c, graph["v_supply"]))
    return curves


def _on_state(chip: dict[str, Any]) -> Curve:
    graphs = chip.get("channel")
    if not graphs:
        raise InputError("it has no on-state curve.")
    gate_v = min((graph.get("v_g") or _GATE_V for graph in graphs), key=lambda volts: abs(volts - _GATE_V))
    graphs = [graph for graph in graphs if (graph.get("v_g") or _GATE_V) == gate_v]
    temperature_c = hot([graph["t_j"] for graph in graphs])
    volts, currents_a = next(graph for graph in graphs if graph["t_j"] == temperature_c)["graph_v_i"]
    return Curve.of(currents_a, volts, temperature_c)


def _foster_of(device: dict[str, Any], key: str) -> Any:
    chip = device.get(key) or {}
    return chip.get("thermal_foster") or {}


def _datasheet(device: dict[str, Any], key: str, kind: Kind, rated_a: float, switching: list[Curve]) -> Datasheet:
    chip = device[key]
    foster = _foster_of(device, key)
    totals_k_w = [_foster_of(device, name).get("r_th_total") for name in ("switch", "diode")]
    # The two switches and two diodes of a half bridge share its base, each by its own conductance.
    share = 2 * sum((foster.get("r_th_total") or total) / total for total in totals_k_w if total) or 2
    return Datasheet(
        name=str(device["name"]),
        kind=kind,
        rated_current_a=rated_a,
        on_state=_on_state(chip),
        switching=switching,
        resistances_k_w=list(map(float, foster.get("r_th_vector") or ())),
        time_constants_s=list(map(float, foster.get("tau_vector") or ())),
        total_k_w=foster.get("r_th_total") or None,
        impedance=np.array(foster["graph_t_rthjc"], np.float64) if foster.get("graph_t_rthjc") else None,
        case_to_sink_k_w=device.get(f"r_th_{key}_cs") or None,
        shared_case_to_sink_k_w=share * (device.get("r_th_cs") or 0) or None,
        blocking_voltage_v=device.get("v_abs_max"),
        max_junction_c=chip.get("t_j_max"),
    )
