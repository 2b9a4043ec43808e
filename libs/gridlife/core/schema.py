"""Read YAML files into strict models, with errors that name the key."""

import re
from collections.abc import Hashable, Mapping
from functools import cache
from pathlib import Path
from typing import Annotated, Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from gridlife.core.errors import InputError, suggestion
from gridlife.core.limits import MAX_YAML_BYTES, MAX_YAML_VALUES, MIB

_PACKAGE = Path(__file__).parents[1]

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Count = Annotated[int, Field(ge=1, le=100_000)]


class Model(BaseModel):
    """A model is an immutable value that refuses unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


M = TypeVar("M", bound=Model)


class _UniqueKeyLoader(yaml.SafeLoader):
    def construct_document(self, node: yaml.Node) -> Any:
        """Refuse a document that unfolds too far. A few aliases of aliases can stand for billions of values."""

        @cache
        def size(child_node: yaml.Node) -> int:
            if isinstance(child_node, yaml.MappingNode):
                return 1 + sum(size(key) + size(value) for key, value in child_node.value)
            if isinstance(child_node, yaml.SequenceNode):
                return 1 + sum(map(size, child_node.value))
            return 1

        if size(node) > MAX_YAML_VALUES:
            raise yaml.MarkedYAMLError(problem=f"its aliases unfold to over the limit of {MAX_YAML_VALUES:,} values")
        return super().construct_document(node)

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Hashable, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode):
                if key.value in seen:
                    raise yaml.MarkedYAMLError(problem=f"{key.value!r} appears twice", problem_mark=key.start_mark)
                seen.add(key.value)
        return super().construct_mapping(node, deep)


def load_yaml(path: Path) -> dict[str, Any]:
    """Return the mapping that a YAML file holds."""
    if path.is_relative_to(_PACKAGE):  # our own need no guards, and libyaml is ten times as fast
        return dict(yaml.load(path.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader)))
    try:
        with path.open("rb") as file:
            text = file.read(MAX_YAML_BYTES + 1)
        if len(text) > MAX_YAML_BYTES:
            raise InputError(f"{path}: over the limit of {MAX_YAML_BYTES // MIB} MiB for a YAML file.")
        content = yaml.load(text, _UniqueKeyLoader)
    except RecursionError:
        raise InputError(f"{path}: nested too deeply, or within itself.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: not valid YAML: {error.problem}.") from None
    except InputError:
        raise
    except ValueError as error:  # such as a 30th of February
        raise InputError(f"{path}: not valid YAML: {error}.") from None
    except yaml.YAMLError:
        raise InputError(f"{path}: not UTF-8 or UTF-16 text. Save it as UTF-8.") from None
    if content is not None and not isinstance(content, dict):
        raise InputError(f"{path}: expected 'key: value' lines at the top level.")
    return content or {}


def validated(model: type[M], content: Mapping[str, Any], place: str) -> M:
    """Return `content` as a `model`, or raise an error that names `place` and the first bad key."""
    try:
        return model.model_validate(content)
    except ValidationError as error:
        # A misspelt key is also a missing one; the misspelling is the cause.
        problem = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    path = _path_in(content, problem["loc"])
    if problem["type"] == "extra_forbidden":
        cause = f"unknown key. {suggestion(str(problem['loc'][-1]), _all_keys(model))}"
    elif problem["type"] == "literal_error" and isinstance(problem["input"], str):
        known = re.findall(r"'([^']*)'", problem["msg"])
        nearest = suggestion(problem["input"], known)
        cause = f"{problem['msg']} (got {problem['input']!r})."
        if nearest.startswith("Did"):
            cause += f" {nearest}"
    elif problem["type"] == "missing":
        cause = "this key is required."
    else:
        cause = problem["msg"].removeprefix("Value error, ").rstrip(".")
        cause += f" (got {problem['input']!r})." if isinstance(problem["input"], str | float | int) else "."
    raise InputError(f"{place}: {path}: {cause}" if path else f"{place}: {cause}")


def _path_in(content: Any, location: tuple[int | str, ...]) -> str:
    """Write Pydantic's location as a dotted path, less the tags of unions, which the user did not write."""
    path = []
    for key in location:
        if isinstance(content, Mapping) and key not in content and key == content.get("kind"):
            continue
        path.append(str(key))
        content = content.get(key) if isinstance(content, Mapping) else None
    return ".".join(path)


def _all_keys(annotation: Any) -> set[str]:
    """Return every key that a model, or any model within it, has."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = annotation.model_fields
        return set(fields).union(*(_all_keys(field.annotation) for field in fields.values()))
    return set().union(*map(_all_keys, get_args(annotation)))
