"""Follows gridlife's default advice for untidy synthetic fleets in their true worlds.

The worlds (`tests/untidy_fleets.py`) and their simulator (`tests/true_costs.py`) share no code with gridlife.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import pandas as pd

from common import finish, real_files, target

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from advice import judged

#: The tests, and the work on the model, used seeds below this. The logs of these fleets also have other wordings.
FIRST_SEED, FLEETS = 102_000, 300
MANY_REPLACEMENTS = 10


def main():
    (weather,) = real_files("weather")
    with ProcessPoolExecutor(2) as pool:
        fleets = pd.DataFrame(pool.map(partial(judged, weather_folder=weather), range(FIRST_SEED, FIRST_SEED + FLEETS)))
    sure, sound = fleets.query("chance_of_paying >= 0.9"), fleets.query("best_saving < 1")
    unseen = fleets.query("has_logged_wear_out and logged_replacements == 0")
    worn = fleets.query("has_logged_wear_out and logged_replacements > 0")
    print(f"Of {len(fleets)} fleets, {len(sure)} plans claim 90 % or more, and {fleets['asks'].sum()} ask a question.")
    print(f"Nothing pays in {len(sound)} fleets. Wear-out is real and its replacements are logged in {len(worn)}.")
    both = pd.concat([worn, unseen])
    share = both["true_saving"].sum() / both["best_saving"].sum()
    print(f"With the {len(unseen)} whose wear-out has brought no logged replacement yet, plans win {share:.0%}.")
    for name, own in {"all": fleets, **dict(list(fleets.groupby("design")))}.items():
        gains, losses = (own["true_saving"].clip(**{end: 0}).sum() for end in ("lower", "upper"))
        print(f"{name}: plans gain {gains:,.0f} and lose {-losses:,.0f}, and claim {own['claimed_saving'].sum():,.0f}.")
    for design, own in worn.groupby("design"):
        print(f"{design}: plans win {own['true_saving'].sum() / own['best_saving'].sum():.0%} of the best saving.")
    for shown, own in worn.groupby(worn["logged_replacements"] >= MANY_REPLACEMENTS):
        won, best = own["true_saving"].sum(), own["best_saving"].sum()
        amount = f"{'at least' if shown else 'fewer than'} {MANY_REPLACEMENTS}"
        print(f"In {len(own)} fleets with {amount} logged replacements, plans win {won / best:.0%} of {best:,.0f}.")
    target("plans that claim 90 % and pay", (sure["true_saving"] > 0).mean(), at_least=0.88)
    target("fleets where nothing pays, with a first-year action", (sound["first_year_units"] > 0).mean(), at_most=0.05)
    target("share of the best saving", worn["true_saving"].sum() / worn["best_saving"].sum(), at_least=0.7)


if __name__ == "__main__":
    main()
    finish()
