"""Population means, swings and cycles, beside the large-number equations and the classic models."""

from collections.abc import Iterator

import numpy as np

from abm.compare.estimates import course
from abm.compare.estimates.dynamics import Key, Quantities, quantities
from abm.compare.estimates.summary import Measure, Row, Summary
from abm.compare.theories import classic
from abm.compare.verdicts import APPROXIMATION, EXACT, check, judge
from abm.scenario import Scenario
from abm.theory import mean_field

COUNTED = ("mean", "late_mean", "end")
NEGLIGIBLE_COUNT = 1e-6  # the solver's rounding


def measure_runs(runs: list[Quantities]) -> Iterator[Measure]:
    for key in runs[0]:
        values = np.array([run[key] for run in runs], dtype=float)
        yield Measure(("dynamics", *key), np.nan_to_num(values), ~np.isnan(values), key[0] in COUNTED)


def rows(summary: Summary) -> Iterator[tuple[str, Row]]:
    estimates = {}
    for key, ratio in summary.ratios.items():
        # What most replicates lack, such as a period, would only describe the odd ones.
        if not (isinstance(key, tuple) and key[0] == "dynamics") or 2 * ratio.total < ratio.replicates:
            continue
        _, quantity, subject = key
        estimate = ratio.estimate()
        if quantity == "unresolved":
            if not estimate.observed:
                continue
            estimate = estimate.at_most(1)
        if quantity != "lag":
            estimate = estimate.at_least(0)
        estimates[quantity, subject] = estimate
        labels = {"quantity": quantity, "subject": subject}
        yield "dynamics", labels | estimate.row() | {"replicates": int(ratio.total)}
    if not estimates:
        return
    scenario = summary.scenario
    for key, name, expected, caveats in [*_from_equations(scenario), *classic.from_closed_form(scenario)]:
        if key in estimates and not np.isnan(expected):
            judged = judge(estimates[key], expected, scenario.run.tolerance)
            yield check(*key, name, judged, APPROXIMATION if caveats else EXACT, "; ".join(caveats))


def _from_equations(scenario: Scenario) -> Iterator[tuple[Key, str, float, list[str]]]:
    times = scenario.course_times
    counts, integrals, caveats = mean_field.solve(scenario, times)
    if counts is None or integrals is None:
        return
    valid = ~np.isnan(counts[:, 0])
    if valid.sum() < 2:
        return
    compared = ("mean", "late_mean", "period", "long_period", "lag") if valid.all() else ("first_peak",)
    courses = course.of_equations(scenario, times[valid], counts[valid], integrals[valid])
    for key, value in quantities(scenario, courses).items():
        if key[0] in compared:
            is_none = key[0] in COUNTED and value < NEGLIGIBLE_COUNT
            yield key, "large_number_limit", 0.0 if is_none else value, caveats
