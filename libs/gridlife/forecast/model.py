"""A site's model is one method, trained at one site.

It forecasts with no weather at hand, and is stored as plain arrays.
"""

import json
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from pydantic import InstanceOf

from gridlife.core.notes import Note, codes_of, with_codes
from gridlife.core.packing import Arrays, packed, unpacked
from gridlife.core.random import stream_key
from gridlife.core.schema import Model
from gridlife.forecast import baselines, ensemble, naive_bayes
from gridlife.forecast.futures import Forecast
from gridlife.forecast.history import WearHistory
from gridlife.forecast.settings import Method, MethodSettings


class _Steps(NamedTuple):
    fit: Callable[[WearHistory, MethodSettings], Arrays]
    predict: Callable[[Arrays, int, int, MethodSettings, int], Forecast]


STEPS: dict[Method, _Steps] = {
    "ensemble": _Steps(ensemble.fit, ensemble.predict),
    "climatology": _Steps(baselines.fit, baselines.average_all_years),
    "last-year": _Steps(baselines.fit, baselines.repeat_last_year),
    "naive-bayes": _Steps(naive_bayes.fit, naive_bayes.predict),
}


class Basis(Model):
    """This says what a model was trained on."""

    site_id: str
    design: str
    part: str
    driver: str
    train_from: int
    train_until: int
    train_years: int
    step_s: int
    midnight_utc_h: int
    #: What the synthetic minutes were fitted on, where there are any.
    downscaled_with: str | None
    #: By year.
    past_damage: dict[int, float]
    notes: tuple[InstanceOf[Note], ...]


class Evidence(Model):
    """This says how the method did at the site, from every origin that the record allows."""

    horizon_years: int
    origins: int
    #: The mean ΔR at that horizon, as a share.
    error: float
    #: Of the intervals at that horizon, the share that held.
    coverage: float


class Card(Model):
    method: Method
    settings: MethodSettings
    basis: Basis
    evidence: Evidence | None


class SiteModel(NamedTuple):
    card: Card
    fitted: Arrays

    def forecast(self, years: int, seed: int) -> Forecast:
        card = self.card
        return forecast_with(card.method, self.fitted, card.basis.train_until, years, card.settings, seed)

    def to_bytes(self) -> bytes:
        """Pack the model. The notes' codes go beside the card, since earlier releases refuse a card with new keys."""
        card = np.frombuffer(self.card.model_dump_json().encode(), np.uint8)
        codes = np.array(codes_of(self.card.basis.notes), np.str_)
        return packed({"card": card, "note_codes": codes, **self.fitted})

    @classmethod
    def from_bytes(cls, content: bytes) -> "SiteModel":
        fitted = unpacked(content)
        card = json.loads(fitted.pop("card").tobytes())
        codes = fitted.pop("note_codes").tolist() if "note_codes" in fitted else []
        card["basis"]["notes"] = with_codes(card["basis"]["notes"], codes)
        return cls(Card.model_validate(card), fitted)


def forecast_with(
    method: Method, fitted: Arrays, train_until: int, years: int, settings: MethodSettings, seed: int
) -> Forecast:
    return STEPS[method].predict(fitted, train_until + 1, years, settings, stream_key(seed, "forecast", train_until))
