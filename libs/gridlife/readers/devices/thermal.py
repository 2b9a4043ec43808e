"""Check a datasheet's thermal network against the datasheet's own total and curve, and complete it."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from gridlife.core.arrays import Floats
from gridlife.core.errors import InputError
from gridlife.core.limits import MAX_FOSTER_TERMS
from gridlife.core.notes import Note
from gridlife.readers.devices.datasheet import Datasheet

_SUM_TOLERANCE = 0.05
_CURVE_TOLERANCE = 0.1
#: Usual for a power chip: shares of its resistance with their time constants, and paste under its case.
_USUAL_TERMS = ((0.06, 0.0005), (0.24, 0.005), (0.45, 0.03), (0.25, 0.1))
_PASTE_SHARE = 0.4
_PASTE_S = 1.0


class Network(NamedTuple):
    """This runs from the junction to the heat sink. Its last term is the one from the case."""

    resistances_k_w: list[float]
    time_constants_s: list[float]
    #: What of it the file does not give, and what in the file was wrong.
    assumed: list[str]
    faults: list[Note]


def network_of(sheet: Datasheet) -> Network:
    resistances, taus_s, assumed, faults = _to_the_case(sheet)
    paste_k_w = sheet.case_to_sink_k_w
    if not paste_k_w:
        paste_k_w = sheet.shared_case_to_sink_k_w or _PASTE_SHARE * resistances.sum()
        how = "its share of the module's value" if sheet.shared_case_to_sink_k_w else "usual for paste"
        assumed.append(f"{paste_k_w:.2g} K/W from the case to the heat sink, which is {how}")
    return Network([*resistances.tolist(), float(paste_k_w)], [*taus_s.tolist(), _PASTE_S], assumed, faults)


def _to_the_case(sheet: Datasheet) -> tuple[Floats, Floats, list[str], list[Note]]:
    """Return the resistances and time constants from the junction to the case, what is assumed, and the faults."""
    resistances = np.array(sheet.resistances_k_w)
    taus_s = np.array(sheet.time_constants_s)
    total = sheet.total_k_w
    if len(resistances) != len(taus_s) or not ((resistances >= 0).all() and (taus_s[resistances > 0] > 0).all()):
        raise InputError("its Foster terms do not pair up, or one is below zero.")
    is_used = resistances > 0
    resistances = resistances[is_used]
    taus_s = taus_s[is_used]
    curve = sheet.impedance
    if curve is not None and total and abs(curve[1].max() / total - 1) > _CURVE_TOLERANCE:
        curve = None  # it contradicts the total, or stops short of it
    faults = []
    if len(resistances):
        if total and abs(resistances.sum() / total - 1) > _SUM_TOLERANCE:
            faults.append(
                Note(
                    "foster_sum_differs",
                    f"Its Foster terms add up to {resistances.sum():.3g} K/W, and its stated total is {total:.3g}.",
                )
            )
        elif curve is not None:
            curve_s = curve[0]
            curve_k_w = curve[1]
            off = np.abs(_step_responses(curve_s, taus_s) @ resistances - curve_k_w).max() / curve_k_w.max()
            if off > _CURVE_TOLERANCE:
                faults.append(
                    Note(
                        "foster_curve_differs",
                        f"Its Foster terms miss its own curve of impedance by {off:.0%} of the total.",
                    )
                )
        if not faults and len(resistances) < MAX_FOSTER_TERMS:
            return resistances, taus_s, [], []
        if not faults:
            times_s = np.geomspace(taus_s.min(), 10 * taus_s.max(), 60)
            return *_fitted(times_s, _step_responses(times_s, taus_s) @ resistances), [], []
    if curve is not None:
        refitted = [Note(fault.code, f"{fault} New terms were fitted to its curve.") for fault in faults]
        return *_fitted(*curve), [], refitted
    if not total:
        raise InputError("it gives no thermal resistance from the junction to the case.")
    if faults:
        scaled = Note(faults[0].code, f"{faults[0]} They were scaled to that total.")
        return resistances * total / resistances.sum(), taus_s, [], [scaled]
    shares, taus_s = np.array(_USUAL_TERMS).T
    return shares * total, taus_s, ["the Foster terms, which are usual shares of the stated total"], []


def _step_responses(times_s: Floats, taus_s: Floats) -> Floats:
    """Return each Foster term's response to a unit step, by time and term."""
    return np.asarray(-np.expm1(-times_s[:, None] / taus_s))


def _fitted(times_s: Floats, impedance_k_w: Floats) -> tuple[Floats, Floats]:
    """Fit Foster terms to a curve of impedance, and return their resistances and time constants."""
    known = (times_s > 0) & (impedance_k_w > 0)
    times_s = times_s[known]
    impedance_k_w = impedance_k_w[known]
    settled_s = times_s[impedance_k_w >= 0.98 * impedance_k_w.max()].min()
    taus_s = np.geomspace(times_s.min(), settled_s / 2, MAX_FOSTER_TERMS - 1)
    weights = impedance_k_w**-0.5
    resistances = nnls(_step_responses(times_s, taus_s) * weights[:, None], impedance_k_w * weights)[0]
    return resistances[resistances > 0], taus_s[resistances > 0]
