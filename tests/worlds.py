"""Synthetic fleets whose true rates and lives are known. They are simulated failure by failure, with no code of the
model's, and in some of them the model's assumptions are false."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

NOW, PUBLISHED_PER_YEAR = 55.0, 0.15
#: By name, how each world departs from the model.
WORLDS = {
    "as assumed": {},
    "lognormal frailty": {"frailty": "lognormal"},
    "a bad batch": {"frailty": "batch"},
    "a bathtub": {"infancy": 4.0},
    "another wear-out shape": {"true_shape": 2.5},
    "stress that means nothing": {"stress_power": 0.0},
    "bursts": {"repeat_chance": 0.3},
    "lives that scatter": {"life_scatter": 0.25},
}


@dataclass
class World:
    #: `site`, `commissioned`, `first` (of the log), `stress` and `b10_years` as the physics gives them.
    converters: pd.DataFrame
    #: `converter`, `time` and `is_replacement`, up to NOW and for some years after.
    events: pd.DataFrame
    #: Each converter's expected failures in the year from NOW.
    expected: np.ndarray
    rate_per_year: float
    life_factor: float
    #: Each converter's true B10 life, over that of the physics.
    life_factors: np.ndarray


def make_world(
    size,
    seed,
    published=PUBLISHED_PER_YEAR,
    stress_spread=0.5,
    frailty="gamma",
    infancy=0.0,
    true_shape=4.0,
    stress_power=1.0,
    repeat_chance=0.0,
    life_scatter=0.0,
    years_after=3,
):
    random = np.random.default_rng([size, seed])
    rate, life_factor = published * 5 ** random.uniform(-1, 1), 5 ** random.uniform(-1, 1)
    sites = max(size // 10, 4)
    site = np.sort(random.integers(sites, size=size))
    stress = np.exp(stress_spread * random.normal(size=sites))[site]
    stress /= stress.mean()
    built = (NOW - random.uniform(1, 18, sites))[site]
    first = np.maximum((NOW - random.uniform(3, 9, sites))[site], built)
    b10_years = 16 * stress**-0.5 * np.exp(0.1 * random.normal(size=size))
    life_factors = life_factor * np.exp(life_scatter * random.normal(size=size))
    scales = life_factors * b10_years / 0.10536 ** (1 / true_shape)
    of_site, of_unit = random.uniform(0.05, 0.3), random.uniform(0.05, 0.4)
    frailties = {
        "gamma": random.gamma(1 / of_site, of_site, sites)[site] * random.gamma(1 / of_unit, of_unit, size),
        "lognormal": np.exp(random.normal(-0.125, 0.5, sites)[site] + random.normal(-0.125, 0.5, size)),
        "batch": np.where(random.random(size) < 0.1, 4.0, 2 / 3) * random.gamma(10, 0.1, sites)[site],
    }[frailty]
    levels, power = rate * stress**stress_power * frailties, 0.0 if infancy else random.uniform(-0.3, 0.3)

    def step(fitted, time, years, copies=1):
        """Which fail in a short time, and which of those are replaced: all that wear out, and a fifth of the rest."""
        age = np.maximum(time + years / 2 - fitted, 0)
        pattern = (1 + infancy * np.exp(-2 * age)) * ((age + 0.05) / 7.5) ** power
        by_chance = np.tile(levels, copies) * pattern * (1 - repeat_chance) * years * (age > 0)
        wear = true_shape * age ** (true_shape - 1) / np.tile(scales, copies) ** true_shape * years
        faults, is_worn = random.poisson(by_chance), random.random(len(age)) < -np.expm1(-wear)
        is_replaced = is_worn | ((faults > 0) & (random.random(len(age)) < 0.2))
        mean = by_chance / (1 - repeat_chance) - np.expm1(-wear)
        return faults, is_worn, is_replaced, mean

    # Before the log starts, converters are replaced unseen. The register then has the date of the one in place.
    fitted, commissioned, rows, week = built.copy(), built.copy(), [], 1 / 52
    for time in NOW + week * np.arange(-18 * 52, years_after * 52):
        if abs(time - NOW) < week / 2:
            fitted_now = fitted.copy()
        faults, is_worn, is_replaced, _ = step(fitted, time, week)
        for converter in np.flatnonzero(((faults > 0) | is_worn) & (time >= first)):
            count = is_worn[converter] + random.geometric(1 - repeat_chance, faults[converter]).sum()
            for k in range(count):
                moment = time + week * (k + 1) / (count + 1)
                rows.append((converter, moment, bool(is_replaced[converter]) and k == count - 1))
        fitted[is_replaced] = time + week
        commissioned = np.where(time < first, fitted, commissioned)

    copies = 40
    fitted, expected = np.tile(fitted_now, copies), 0
    for time in NOW + np.arange(26) / 26:
        _, _, is_replaced, mean = step(fitted, time, 1 / 26, copies)
        fitted[is_replaced], expected = time + 1 / 26, expected + mean.reshape(copies, -1).mean(axis=0)
    converters = {"site": site, "commissioned": commissioned, "first": first, "stress": stress, "b10_years": b10_years}
    events = pd.DataFrame(rows, columns=["converter", "time", "is_replacement"])
    events = events.astype({"converter": int, "time": float, "is_replacement": bool})
    return World(
        pd.DataFrame(converters), events.sort_values(["converter", "time"]), expected, rate, life_factor, life_factors
    )
