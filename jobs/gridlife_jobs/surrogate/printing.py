"""Surrogates on standard output."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

from gridlife_jobs.grid.wording import INDICES, index_with_error
from gridlife_jobs.lake.runs import Results
from gridlife_jobs.presentation.printing import dump_json, print_table, records_of


def surrogate(summary: Results, as_json: bool, where: str) -> None:
    rows = records_of(summary.tables["surrogate_summary"])
    scores = records_of(summary.tables["surrogate_scores"])
    if as_json:
        dump_json({"run_id": summary.run_id, "models": rows, "scores": scores})
        return
    for row in rows:
        if row["kind"] == "hourly":
            scenario_scores = [
                score for score in scores if score["scenario"] == row["scenario"] and score["target"] == "eens_mwh"
            ]
            print(
                f"Scenario {row['scenario']}: R² of hourly EENS on held-out hours. "
                f"Sampling noise limits the best possible R² to {scenario_scores[-1]['noise_r2']:.4f}.\n"
            )
            headings, cells = _r2_table(scenario_scores)
            print_table([headings[0], *(f">{heading}" for heading in headings[1:])], cells)
            print()
        else:
            print(
                f"Scenario {row['scenario']}: in nine test runs out of ten, the what-if model missed EENS by at most "
                f"{row['error_p90']:.1%}."
            )
        verb = f"is now {row['method']}" if row["champion"] == row["model"] else "stays"
        print(f"The champion {verb} ({row['champion']}): {row['verdict']}.\n")
    if scores:
        print(f"RMSE, loss of load: gridlife export surrogate_scores{where}")
        print(f"By converter:       gridlife export surrogate_importance{where}")
    if any(row["kind"] == "what-if" for row in rows):
        print(f"Ask:                gridlife what-if --load-growth 0.05{where}")


def what_if(answer: Mapping[str, Any], as_json: bool) -> None:
    for doubt in answer["warnings"]:
        print(f"warning: {doubt}", file=sys.stderr)
    if as_json:
        dump_json(answer)
        return
    print(
        f"{answer['grid']}, scenario {answer['scenario']}, with {answer['load_growth']:+.1%} load and plants "
        f"{answer['renewable_scale']:g} times their size. Converters fail {answer['failures_per_year']:.3g} times a "
        f"year, and take {answer['repair_h']:.3g} hours to repair.\n"
    )
    energy = (INDICES["eens_mwh_per_year"], index_with_error(answer, "eens_mwh_per_year"))
    hours = (INDICES["lolh_hours_per_year"], index_with_error(answer, "lolh_hours_per_year"))
    print_table(energy, [hours])  # The first row takes the place of the headings.
    print(
        "\n± is the model's standard error. "
        f"In {answer['tests']} test runs, nine estimates out of ten were within {answer['error_p90']:.1%}."
    )


def _r2_table(scores: Sequence[Mapping[str, Any]]) -> tuple[list[str], list[list[str]]]:
    """Return headings and cells for the rows of `surrogate_scores` of one scenario and target."""
    columns = {
        "reliability, random": ("reliability", "random"),
        "reliability, by week": ("reliability", "weeks"),
        "with load and output, random": ("reliability+load+output", "random"),
        "with load and output, by week": ("reliability+load+output", "weeks"),
    }
    r2 = {(row["model"], row["features"], row["protocol"]): f"{row['r2']:.3f}" for row in scores}
    cells = []
    for model in dict.fromkeys(row["model"] for row in scores):
        by_column = [r2.get((model, features, protocol), "") for features, protocol in columns.values()]
        cells.append([model, *by_column])
    return ["model", *columns], cells
