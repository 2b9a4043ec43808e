"""Read catalog files, and remember which values are assumed.

Any value may be written as `{value: ..., basis: published | derived | assumed, source: ...}`.
An entry with `extends: NAME` starts as a copy of that entry.
"""

import pickle
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field

from gridlife.catalog.designs import Design
from gridlife.catalog.nameplates import Nameplate, nameplate_of, nearest_models
from gridlife.catalog.parts import Part, Semiconductor
from gridlife.catalog.sizing import resized
from gridlife.core.errors import InputError, suggestion
from gridlife.core.schema import Model, load_yaml, validated

#: Overrides that have a short name, as a column of the converter list and as a keyword in Python.
SHORT_OVERRIDES = {
    "size_kw": "size_kw",
    "rated_power_kw": "rated_power_kw",
    "array_kw": "source.array_kw",
    "tilt_deg": "source.tilt_deg",
    "azimuth_deg": "source.azimuth_deg",
    "hub_height_m": "source.hub_height_m",
    "cabinet_rise_k": "cabinet_rise_k",
    "heat_sink_factor": "heat_sink_factor",
}
_MEASURED = {"measured_heat_sink": ("heat_sinks",), "measured_cabinet": ("cabinet_rise_k", "cabinet_load_rise_k")}
_PART_KEYS = ("igbt", "diode", "part")


class Sourced(Model):
    """This is a value with its origin."""

    value: Any
    basis: Literal["published", "derived", "assumed"]
    source: str = ""


class _CatalogFile(Model):
    parts: dict[str, dict[str, Any]] | None = None
    designs: dict[str, dict[str, Any]] | None = None


class _Size(Model):
    size_kw: Annotated[float, Field(gt=0, le=1e6)]


class _OnePart(Model):
    parts: dict[str, Part]


@dataclass(frozen=True)
class Entry:
    """This is a design, with the origin of each value that states one, by its dotted path."""

    name: str
    design: Design
    origins: Mapping[str, Sourced]
    assumed: tuple[str, ...]
    #: The power that its parts are sized for, and how many times the catalog's size that is.
    size_kw: float
    scale: float = 1.0

    def overridden(self, overrides: Mapping[str, Any]) -> "Entry":
        """Return this design with some values replaced, each named by its dotted path or its short name.

        `library_model` and `size_kw` come first, so that the other values are those of the converter as it stands.
        """
        entry = self
        changes = dict(overrides)
        model = changes.pop("library_model", None)
        if model is not None:
            entry = entry.as_model(_nameplate(str(model)))
        size_kw = changes.pop("size_kw", None)
        if size_kw is not None:
            entry = entry._at_size(validated(_Size, {"size_kw": size_kw}, f"overrides of {self.name}").size_kw)
        return entry._with_values(changes) if changes else entry

    def as_model(self, model: Nameplate) -> "Entry":
        """Return this design at the size of a maker's model, with the values that its library gives."""
        if (self.design.source.kind == "wind") != ("source.power_curve" in model.values):
            raise InputError(f"{model.name} does not fit {self.name}, a {self.design.source.kind} design.")
        entry = self._at_size(model.size_kw)._with_values(model.values)
        stated = {"rated_power_kw": model.size_kw, **model.values}
        origins = {path: Sourced(value=value, basis="published", source=model.source) for path, value in stated.items()}
        replaced = ("rated_power_kw", "source.cut_in_m_s", "source.rated_m_s", "source.cut_out_m_s")
        assumed = tuple(path for path in entry.assumed if path not in replaced)
        return replace(entry, origins={**entry.origins, **origins}, assumed=assumed)

    def _at_size(self, size_kw: float) -> "Entry":
        factor = size_kw / self.design.rated_power_kw
        design = resized(self.design, size_kw)
        scale = self.scale * factor
        return replace(self, design=design, size_kw=self.size_kw * factor, scale=scale)

    def _with_values(self, overrides: Mapping[str, Any]) -> "Entry":
        content: Any = self.design
        paths = [SHORT_OVERRIDES.get(name, name) for name in overrides]
        for name, path in zip(overrides, paths, strict=True):
            if path.startswith("source.") and name in SHORT_OVERRIDES and not hasattr(self.design.source, name):
                raise InputError(f"{name} does not apply to {self.name}, a {self.design.source.kind} design.")
            content = _replaced(content, path.split("."), overrides[name])
        design = validated(Design, content, f"overrides of {self.name}")
        if "fatigue_model" not in paths and any(path.startswith("stages") for path in paths):
            _check_fatigue_is_used(design, self.design, f"overrides of {self.name}")
        paths += [path for name in overrides for path in _MEASURED.get(name, ())]
        within = tuple(f"{path}." for path in paths)
        assumed = tuple(path for path in self.assumed if path not in paths and not path.startswith(within))
        return replace(self, design=design, assumed=assumed)

    @property
    def measured(self) -> tuple[str, ...]:
        """Return the paths of the values that a fit to measured temperatures stands for."""
        return tuple(path for name, paths in _MEASURED.items() if getattr(self.design, name) for path in paths)


def _check_fatigue_is_used(design: Design, base: Design, place: str) -> None:
    """Refuse a part's own fatigue constants if the model that `design` inherits from `base` would ignore them."""

    def constants(part: Semiconductor) -> dict[str, Any]:
        return part.fatigue.model_dump(exclude={"blocking_voltage_v"})

    inherited = [constants(part) for stage in base.stages.values() for part in stage.parts]
    for name, stage in design.stages.items():
        for part in stage.parts:
            if design.fatigue_model not in ("parts", part.fatigue.kind) and constants(part) not in inherited:
                raise InputError(
                    f"{place}: {name}_{part.kind} has fatigue constants of its own, which the inherited fatigue_model, "
                    f"{design.fatigue_model}, would ignore. Give the design a fatigue_model: parts to use them, or "
                    f"{design.fatigue_model} to ignore them."
                )


def _nameplate(name: str) -> Nameplate:
    model = nameplate_of(name)
    if model is None:
        raise InputError(
            f"No model {name!r} is in the libraries of inverters and turbines. "
            f"{_models_like(name) or 'Give size_kw instead.'}"
        )
    return model


def _models_like(name: str) -> str:
    nearest = nearest_models(name)
    return f"Did you mean {' or '.join(map(repr, nearest))}?" if nearest else ""


@dataclass(frozen=True)
class Catalog:
    """This holds designs by name. A maker's model is one too."""

    entries: Mapping[str, Entry]

    def __getitem__(self, name: str) -> Entry:
        if name in self.entries:
            return self.entries[name]
        alike = [entry for known, entry in self.entries.items() if known.casefold() == name.casefold()]
        if len(alike) == 1:
            return alike[0]
        if name not in self._models:
            self._models[name] = self._makers_model(name)
        return self._models[name]

    def _makers_model(self, name: str) -> Entry:
        """Return the nearest built-in design at the size of the model of this name."""
        model = nameplate_of(name)
        if model is None:
            mend = suggestion(name, self.entries)
            if "Did" not in mend:
                mend = _models_like(name) or mend
            raise InputError(f"No design {name!r} in the catalog. {mend}")
        if model.design is None:
            raise InputError(
                f"The turbine library does not say which kind of converter {model.name} has, and the life depends "
                "on it. Give the design pmsg-2mw for a full converter or dfig-2mw for a doubly fed generator, "
                f"with {model.name!r} as the library_model."
            )
        entry = self.entries[model.design].as_model(model)
        design = entry.design.model_copy(update={"description": f"{model.design} at the size of this model"})
        return replace(entry, name=model.name, design=design)

    @cached_property
    def _models(self) -> dict[str, Entry]:
        return {}

    def __reduce__(self) -> tuple[Any, ...]:
        """Pack and unpack the catalog only once in each process, since every task carries its hundreds of models."""
        return _unpickled, (self._pickled,)

    @cached_property
    def _pickled(self) -> bytes:
        return pickle.dumps(self.entries)


@lru_cache(maxsize=1)
def _unpickled(entries: bytes) -> Catalog:
    return Catalog(pickle.loads(entries))


def load_catalog(files: str | PathLike[str] | Iterable[str | PathLike[str]] = ()) -> Catalog:
    """Return the built-in designs, and those in the user's files."""
    paths = [Path(files)] if isinstance(files, str | PathLike) else [Path(file) for file in files]
    return _load([*_built_in_files(), *paths]) if paths else _built_in()


def _built_in_files() -> list[Path]:
    return sorted(Path(__file__).parent.glob("*.yaml"))


@cache
def _built_in() -> Catalog:
    return _load(_built_in_files())


def _load(paths: list[Path]) -> Catalog:
    parts: dict[str, dict[str, Any]] = {}
    designs: dict[str, dict[str, Any]] = {}
    homes = {}
    fatigue_model_from: dict[str, str] = {}
    for path in paths:
        file = validated(_CatalogFile, load_yaml(path), str(path))
        for name, content in (file.parts or {}).items():
            _add(parts, name, content, f"{path}: parts.{name}")
            validated(_OnePart, _plain({"parts": {name: parts[name]}}, "", {}, str(path)), str(path))
        for name, content in (file.designs or {}).items():
            homes[name] = f"{path}: designs.{name}"
            if content.get("extends") is not None and "fatigue_model" not in content:
                fatigue_model_from[name] = str(content["extends"])
            _add(designs, name, content, homes[name])
    entries = {name: _entry(name, designs[name], parts, homes[name]) for name in designs}
    for name, base in fatigue_model_from.items():
        _check_fatigue_is_used(entries[name].design, entries[base].design, homes[name])
    return Catalog(entries)


def _add(known: dict[str, dict[str, Any]], name: str, content: dict[str, Any], place: str) -> None:
    if name in known:
        raise InputError(f"{place}: that name is taken. Choose another, with 'extends: {name}' to start from it.")
    base = content.pop("extends", None)
    if base is not None:
        if str(base) not in known:
            raise InputError(
                f"{place}: extends {base!r}, which is not defined before it. {suggestion(str(base), known)}"
            )
        content = _merged({**known[str(base)], "description": ""}, content)
    known[name] = content


def _is_sourced(node: Any) -> bool:
    return isinstance(node, dict) and "value" in node


def _merged(base: Any, changes: Any) -> Any:
    """Merge mappings key by key, unless the change is of another kind. A key set to null is removed."""
    both_mappings = all(isinstance(node, dict) and not _is_sourced(node) for node in (base, changes))
    if not both_mappings or changes.get("kind", base.get("kind")) != base.get("kind"):
        return changes
    merged = base | {key: _merged(base.get(key), change) for key, change in changes.items()}
    return {key: value for key, value in merged.items() if value is not None}


def _entry(name: str, content: dict[str, Any], parts: Mapping[str, Any], place: str) -> Entry:
    origins: dict[str, Sourced] = {}
    values = _plain(_with_parts(content, parts, place), "", origins, place)
    sizing = {key: values.pop(key) for key in ("library_model", "size_kw") if key in values}
    design = validated(Design, values, place)
    unused = tuple(_unassessed_paths(design))
    assumed = tuple(
        path for path, origin in origins.items() if origin.basis == "assumed" and not path.startswith(unused)
    )
    try:
        return Entry(name, design, origins, assumed, design.rated_power_kw).overridden(sizing)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _unassessed_paths(design: Design) -> Iterator[str]:
    """Yield the paths of values that cannot change the result.

    A device outside `critical_parts` only heats the sink.
    """
    assessed = design.part_counts()
    for name, stage in design.stages.items():
        for key, part in zip(("igbt", "diode"), stage.parts, strict=False):
            if f"{name}_{part.kind}" not in assessed:
                yield from (f"stages.{name}.{key}.{unused}" for unused in ("thermal", "fatigue", "spread", "max_"))
            elif design.fatigue_model == "an_21_001" and part.fatigue.kind == "bayerer":
                yield from (f"stages.{name}.{key}.fatigue.{unused}" for unused in ("coefficient", "bond_"))


def _with_parts(node: Any, parts: Mapping[str, Any], place: str) -> Any:
    """Return `node` with each part's name replaced by the part."""
    if not isinstance(node, dict):
        return node
    filled = {}
    for key, child in node.items():
        if key in _PART_KEYS and isinstance(child, str):
            if child not in parts:
                raise InputError(f"{place}: no part {child!r} in the catalog. {suggestion(child, parts)}")
            filled[key] = parts[child]
        else:
            filled[key] = _with_parts(child, parts, place)
    return filled


def _plain(node: Any, path: str, origins: dict[str, Sourced], place: str) -> Any:
    """Return `node` with bare values, and put their origins into `origins`."""
    if _is_sourced(node):
        origins[path] = validated(Sourced, node, f"{place}: {path}")
        return origins[path].value
    if isinstance(node, dict):
        return {key: _plain(child, f"{path}.{key}".lstrip("."), origins, place) for key, child in node.items()}
    return node


def _replaced(node: Any, path: list[str], value: Any) -> Any:
    """Return a copy with one value replaced. Models off the path are kept as they are, and so not validated again."""
    if not path:
        return value
    fields: Mapping[str, Any] = {}
    if isinstance(node, BaseModel):
        fields = node.__dict__
    elif isinstance(node, dict):
        fields = node
    return {**fields, path[0]: _replaced(fields.get(path[0]), path[1:], value)}
