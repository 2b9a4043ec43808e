"""Find a 90 % interval for a B10 life, and the share of its doubt that each source has."""

import math
from functools import cache, lru_cache
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from gridlife.catalog.designs import Design
from gridlife.catalog.parts import Semiconductor
from gridlife.converters.doubt import sources
from gridlife.converters.doubt.sources import SOURCES
from gridlife.converters.doubt.spreads import spreads_of
from gridlife.converters.kernel import reweighing, wear
from gridlife.converters.kernel.circuit import SWITCH
from gridlife.converters.outcome import Outcome
from gridlife.converters.part_life import PartLife, part_named
from gridlife.core.arrays import Floats, Records
from gridlife.fatigue.models import Bayerer, CycleRules
from gridlife.lifedata.diagram import BlockDiagram
from gridlife.stats.weibull import HAZARD_AT_B10

#: Half of the draws take the fatigue model in use, and a quarter each of the other two published ones.
_QUARTERS = 4
_DRAWS_A_QUARTER = 128
_DRAWS = _QUARTERS * _DRAWS_A_QUARTER
#: How the damage of load cycles goes with the heat sink's time constant, measured on DTU's minutes of 2016.
_TIME_CONSTANT_EXPONENT = -0.35


class LifeInterval(NamedTuple):
    low_years: float
    high_years: float
    #: Of the variance of the life's logarithm, in the order of SOURCES.
    shares: Floats

    @property
    def main_source(self) -> str:
        return list(SOURCES)[int(self.shares.argmax())]


def life_interval(outcome: Outcome) -> LifeInterval:
    """Return the 90 % interval of a converter's B10 life.

    It is widened, if need be, to hold the life itself, which coarse weather may put near its top.
    """
    if not math.isfinite(outcome.b10_years):
        return LifeInterval(math.inf, math.inf, np.zeros(len(SOURCES)))
    log_lives = _log_lives(outcome)
    ordered = np.sort(log_lives)
    low, high = (math.exp((ordered[k] + ordered[k + 1]) / 2) for k in (int(0.05 * _DRAWS), int(0.95 * _DRAWS) - 1))
    return LifeInterval(min(low, outcome.b10_years), max(high, outcome.b10_years), _shares(log_lives))


@cache
def _normal_draws() -> Floats:
    """Return normal draws by source: Halton's points, made exactly uncorrelated within each quarter."""
    points = np.zeros((len(SOURCES), _DRAWS))
    for row, base in zip(points, (2, 3, 5, 7, 11, 13, 17), strict=True):
        for place in range(10):
            row += np.arange(1, _DRAWS + 1) // base**place % base / base ** (place + 1)
    quantiles = np.array([NormalDist().inv_cdf((k + 0.5) / _DRAWS_A_QUARTER) for k in range(_DRAWS_A_QUARTER)])
    quarters = [quantiles[quarter.argsort().argsort()] for quarter in np.split(points, _QUARTERS, axis=1)]
    return np.hstack([np.linalg.solve(np.linalg.cholesky(np.cov(draws, bias=True)), draws) for draws in quarters])


def _log_lives(outcome: Outcome) -> Floats:
    """Return the logarithm of the converter's B10 life under each draw."""
    design = outcome.entry.design
    state = outcome.state
    stated = spreads_of(outcome.entry, outcome.exposure)
    logs = np.array(stated.deviations)[:, None] * _normal_draws()
    step_s = 60.0 if outcome.exposure.corrected else outcome.exposure.coverage.step_s
    factors = _switch_factors(design, step_s, logs, stated.missed_cycles)
    damages = np.zeros((len(outcome.parts), _DRAWS))
    exact = state.damage.sum(axis=2)
    scratch = np.empty((wear.WEIGHING_ROWS + 1, _DRAWS))
    tallies = np.zeros(2, wear.TALLY)
    switch_parts = outcome.switches["part"].tolist()
    for row, life in enumerate(outcome.parts):
        part = part_named(outcome.given_design, life.part)
        if isinstance(part, Semiconductor):
            models = outcome.switches.take([switch_parts.index(row)] * _QUARTERS)
            tallies[0] = state.tallies[row]
            as_simulated = part_named(design, life.part)
            assert isinstance(as_simulated, Semiconductor)
            others = _other_models(part, as_simulated.fatigue.kind)
            if others is not None:
                models[2:] = others
            histograms = (state.histograms[row], state.fundamental_histograms[row])
            reweighing.switch_damage(models, histograms, exact[row], tallies, factors, scratch, damages[row])
        else:
            on_rise, on_life = np.exp(logs[[sources.CABINET_RISE, sources.CAPACITOR_LIFE]])
            ageing = exact[row, wear.AGEING]
            rises_k = _cabinet_rises_k(design)
            reweighing.capacitor_damage(ageing, state.tallies[row], *rises_k, on_rise, on_life, damages[row])
    hazard = _module_hazard(outcome.diagram.modules, outcome.diagram.modules_needed)
    log_ages, shapes = np.array([_age_at_hazard(life, hazard) for life in outcome.parts]).T.copy()
    log_lives = np.empty(_DRAWS)
    reweighing.series_log_life(
        damages, log_ages + math.log(outcome.exposure.coverage.years), shapes, scratch, log_lives
    )
    return log_lives


def _switch_factors(design: Design, step_s: float, logs: Floats, missed_cycles: float) -> Floats:
    """Return each draw's factors on a switch, in the rows that `reweighing` names."""
    # A heat sink whose temperature is measured is as hot as it is, whatever the losses.
    on_sink = logs[sources.SINK_RESISTANCE] + (0 if design.measured_heat_sink else logs[sources.LOSSES])
    slowest_s = max(tau for sink in design.heat_sinks.values() for tau in sink.time_constant_s)
    smoothing = _TIME_CONSTANT_EXPONENT / (1 + (step_s / slowest_s) ** 2) if design.source.kind == "pv" else 0.0
    on_load = missed_cycles + logs[sources.WEATHER_STEP] + smoothing * logs[sources.SINK_TIME_CONSTANT]
    on_damage = -logs[sources.FATIGUE_MODEL]
    return np.exp([logs[sources.LOSSES], on_sink, on_load + on_damage, on_damage])


def _cabinet_rises_k(design: Design) -> tuple[float, float]:
    """Return the cabinet's rise with no load, and what full load adds."""
    fit = design.measured_cabinet
    if fit:
        return abs(fit.offset_k), sum(sum(lag[1:]) for lag in fit.lags)
    return design.cabinet_rise_k, design.cabinet_load_rise_k


@lru_cache(maxsize=256)
def _other_models(part: Semiconductor, in_use: str) -> Records | None:
    """Return the two published models that are not in use. A part with a model from its own tests has no others."""
    if in_use == "coffin_manson":
        return None
    cips = part.under("cips_2008").fatigue
    bonds = cips.model_dump(include={"bond_current_a", "blocking_voltage_v", "bond_diameter_um"})
    sandelic = part.fatigue if part.fatigue.kind == "bayerer" else Bayerer(kind="bayerer", **bonds)
    others = [model for model in (part.under("an_21_001").fatigue, cips, sandelic) if model.kind != in_use]
    records = np.zeros(2, SWITCH)
    for record, model in zip(records, others, strict=True):
        rules = getattr(model, "rules", CycleRules(0.0, 60.0, 0.0))
        values = model.law()._asdict() | rules._asdict()
        for name, value in values.items():
            record[name] = value
    return records


@cache
def _module_hazard(modules: int, modules_needed: int) -> float:
    """Return one module's cumulative hazard when a tenth of the converters have failed."""
    return BlockDiagram(np.ones((1, 4)), modules, modules_needed).life(0.1)


def _age_at_hazard(life: PartLife, hazard: float) -> tuple[float, float]:
    """Return the log of the age at which a part's group has that hazard, and the group's Weibull shape there.

    The age is in B10 lives of one device.
    """
    if life.devices_needed == life.devices:
        return math.log(hazard / life.devices / HAZARD_AT_B10) / life.weibull_shape, life.weibull_shape
    group = BlockDiagram(np.array([[1.0, 1.0, life.devices, life.devices_needed]]))
    whole = group.life(-math.expm1(-hazard))
    half = group.life(-math.expm1(-0.5 * hazard))
    log_age = math.log(whole / HAZARD_AT_B10) / life.weibull_shape
    shape = life.weibull_shape * math.log(2) / math.log(whole / half)
    return log_age, shape


def _shares(log_lives: Floats) -> Floats:
    """Share the variance by each source's linear effect under each model.

    What lies between the models is the fatigue model's.
    """
    by_quarter = log_lives.reshape(_QUARTERS, _DRAWS_A_QUARTER)
    # Sums in place of means, since only the ratios count and NumPy's `mean` is slow on so little.
    effects = np.einsum("sqd,qd->sq", _normal_draws().reshape(-1, *by_quarter.shape), by_quarter)
    squares = (effects * effects).sum(axis=1)
    levels = by_quarter.sum(axis=1).tolist()
    squares[sources.FATIGUE_MODEL] += sum((level - sum(levels) / _QUARTERS) ** 2 for level in levels)
    return np.asarray((squares / (squares.sum() or 1)).round(12))
