"""Makers' models come from the CEC's list of inverters as pvlib ships it, and the turbines of windpowerlib's library.

Neither says anything of what is inside, so a model is a built-in design at the model's size.
"""

import csv
import re
from collections.abc import Iterator
from difflib import get_close_matches
from functools import cache, lru_cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from gridlife.core.labels import squash, unbracketed

#: The CEC's weighted efficiency: each share of the rated power, and its weight.
_CEC_WEIGHTS = {0.1: 0.04, 0.2: 0.05, 0.3: 0.12, 0.5: 0.21, 0.75: 0.53, 1.0: 0.05}
#: By a pattern for its maker and type, a turbine's design. Other makers and types come with either kind of converter.
_TURBINE_DESIGNS = {
    r"(Enercon|Siemens|Adwen).*": "pmsg-2mw",
    r"Nordex.*|Senvion\S* (MM\d+|S126|S152)/\d+|Vestas V(80|90|100)/\d+": "dfig-2mw",
}


class Nameplate(NamedTuple):
    name: str
    #: The built-in design that is nearest to it. None if the kind of its converter is not known.
    design: str | None
    size_kw: float
    #: By dotted path, what else the library gives.
    values: dict[str, Any]
    source: str


def _rows(package: str, pattern: str) -> list[dict[str, str]]:
    """Read a package's CSV file directly, since importing either package takes a second."""
    spec = find_spec(package)
    assert spec is not None
    assert spec.origin is not None
    with max(Path(spec.origin).parent.glob(pattern)).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def _inverters() -> Iterator[Nameplate]:
    for row in _rows("pvlib", "data/sam-library-cec-inverters-*.csv")[2:]:
        rated_w, rated_dc_w, idle_w, bend = (float(row[name]) for name in ("Paco", "Pdco", "Pso", "C0"))
        efficiency = 0.0
        for share, weight in _CEC_WEIGHTS.items():  # Sandia's model at the nominal voltage
            span_w = rated_dc_w - idle_w
            above_w = share * rated_dc_w - idle_w
            ac_w = (rated_w / span_w - bend * span_w + bend * above_w) * above_w
            efficiency += weight * ac_w / (share * rated_dc_w)
        if rated_w < 12e3:
            design = "pv-inverter-6kw"
        elif rated_w < 200e3:
            design = "pv-string-50kw"
        else:
            design = "pv-inverter-500kw"
        values = {"source.efficiency": round(min(efficiency, 1.0), 4)}
        yield Nameplate(row["Name"], design, rated_w / 1000, values, "The CEC's list of inverters")


def _turbines() -> Iterator[Nameplate]:
    facts = {row["turbine_type"]: row for row in _rows("windpowerlib", "oedb/turbine_data.csv")}
    for row in _rows("windpowerlib", "oedb/power_curves.csv"):
        turbine = facts[row.pop("turbine_type")]
        curve = tuple((float(speed_m_s), float(power_w) / 1000) for speed_m_s, power_w in row.items() if power_w)
        full_name = f"{turbine['manufacturer']} {turbine['turbine_type']}"
        design = next((name for pattern, name in _TURBINE_DESIGNS.items() if re.fullmatch(pattern, full_name)), None)
        size_kw = float(turbine["nominal_power"]) / 1000
        source = "The Open Energy Platform's turbine library"
        for name in (turbine["turbine_type"], full_name):
            yield Nameplate(name, design, size_kw, {"source.power_curve": curve}, source)


@cache
def _library() -> dict[str, Nameplate]:
    """Return the models by squashed name.

    An inverter is also known without its voltage or its maker, where that leaves one rating.
    """
    models = [*_inverters(), *_turbines()]
    alike: dict[str, list[Nameplate]] = {}
    for model in models:
        bare = unbracketed(model.name)
        for name in {bare, bare.partition(":")[2], model.name.partition(":")[2]}:
            alike.setdefault(squash(name), []).append(model)
    short = {name: group[0] for name, group in alike.items() if len(name) > 5 and len({m.size_kw for m in group}) == 1}
    return short | {squash(model.name): model for model in models}


def nameplate_of(name: str) -> Nameplate | None:
    return _library().get(squash(name))


@lru_cache(maxsize=256)
def nearest_models(name: str, most: int = 3) -> list[str]:
    """Return the models whose names hold every word of `name`, or else the closest."""
    names = sorted({model.name for model in _library().values()})
    words = [word for word in map(squash, name.split()) if word]
    holding = [known for known in names if words and all(word in squash(known) for word in words)]
    return holding[:most] or get_close_matches(name, names, most, cutoff=0.75)
