"""These are published failure rates from the field, by class of converter."""

from functools import cache
from pathlib import Path
from typing import Literal

from gridlife.core.schema import Model, NonNegative, Positive, load_yaml, validated

#: The time to repair a converter's random failure, where neither the study nor a log gives it.
ASSUMED_REPAIR_H = 72.0


class FieldClass(Model):
    name: str
    source_kind: Literal["pv", "wind"]
    up_to_kw: Positive = 1e9
    failures_per_year: NonNegative = 0.0
    failures_per_year_per_mw: NonNegative = 0.0
    spread: Positive
    #: The mean share of random failures that end the unit.
    swap_share: Positive
    #: `second-hand` is a published figure that was read in someone's account of it.
    basis: Literal["second-hand", "assumed"]
    source: str

    def rate_per_year(self, rated_kw: float) -> float:
        return self.failures_per_year + self.failures_per_year_per_mw * rated_kw / 1000


class _File(Model):
    classes: tuple[FieldClass, ...]


@cache
def field_classes() -> tuple[FieldClass, ...]:
    path = Path(__file__).parent / "field" / "rates.yaml"
    return validated(_File, load_yaml(path), str(path)).classes


def field_class(source_kind: str, rated_kw: float) -> FieldClass:
    return next(kind for kind in field_classes() if kind.source_kind == source_kind and rated_kw <= kind.up_to_kw)
