"""Population means, swings and cycles, beside the large-number equations and the classic models."""

import math
from collections.abc import Iterator

import numpy as np

from abm import theory
from abm.compare.classic import from_closed_form
from abm.compare.cycles import cycle_of
from abm.compare.summary import Measure, Row, Summary
from abm.compare.verdicts import APPROXIMATION, EXACT, check, judge
from abm.scenario import Scenario
from abm.simulation.observations import Observations
from abm.theory.single_prey import Floats

MOST_SAMPLES, MOST_LINKS = 2000, 6
Key = tuple[str, str]  # quantity, subject


def varying(scenario: Scenario) -> list[str]:
    """The species whose numbers rise or fall, if the scenario is about births and deaths at all."""
    has_turnover = any(one.comes_or_goes or one.breeds for one in scenario.community.values())
    if scenario.run.remove_offspring or not has_turnover:
        return []
    eaten = set() if scenario.run.replace_prey else {pair.prey for pair in scenario.pairs}
    return [name for name in scenario.community if scenario.changing and name in scenario.changing | eaten]


def _families(scenario: Scenario) -> list[list[str]]:
    """Species that change into one another or bear one another, and so are states of one population."""
    family = {name: {name} for name in scenario.community}
    for name, one in scenario.community.items():
        for other in [one.offspring or name, *(change.into for change in one.changes or ())]:
            family |= dict.fromkeys(joined := family[name] | family[other], joined)
    members = [
        [name for name in scenario.community if name in one] for one in family.values() if len(one) > 1
    ]
    return [one for number, one in enumerate(members) if one not in members[:number]]


def even_times(scenario: Scenario, samples: int) -> tuple[slice, Floats]:
    """Which of the samples taken so far are used, and their times. A long record is thinned."""
    samples = min(samples, math.floor(scenario.run.duration / scenario.record_every + 1e-9) + 1)
    used = slice(0, samples, math.ceil(samples / MOST_SAMPLES) or 1)
    return used, np.multiply(range(samples)[used], scenario.record_every, dtype=float)


def _quantities(scenario: Scenario, counts: Floats, step: float) -> Iterator[tuple[Key, Floats]]:
    """One value for each run, NaN where it has none. The axes of `counts` are run, sample and species."""
    order, names, samples = list(scenario.community), varying(scenario), counts.shape[1]
    for members in [*([name] for name in names), *_families(scenario)]:
        name, series = " + ".join(members), counts[..., [order.index(one) for one in members]].sum(axis=2)
        early, late = series[:, : samples // 2], series[:, samples // 2 :]
        yield ("mean", name), np.trapezoid(series) / (samples - 1)
        yield ("late_mean", name), late.mean(axis=1)
        yield ("end", name), series[:, -1]
        for quantity, half in (("early_swing", early), ("late_swing", late)):
            level = half.mean(axis=1)
            yield (quantity, name), half.std(axis=1) / np.where(level > 0, level, np.nan)
    done = set()
    for predator, prey, _ in [pair for pair in scenario.pairs if pair.prey in names][:MOST_LINKS]:
        both = counts[..., order.index(prey)], counts[..., order.index(predator)]
        cycles = np.array([cycle_of(*run, step) for run in zip(*both, strict=True)], dtype=float)
        link = f"{predator} on {prey}"
        keys = [(quantity, prey) for quantity in ("peaks", "first_peak_time", "first_peak", "period")]
        keys += [("lag", link), ("peak_lag", link), ("cycle_mean", prey), ("cycle_mean", predator)]
        for key, values in zip(keys, cycles.T, strict=True):
            if key not in done:
                done.add(key)
                yield key, values


def measure(scenario: Scenario, seen: Observations) -> Iterator[Measure]:
    used, times = even_times(scenario, seen.counts.shape[1])
    if len(times) < 2 or not varying(scenario):
        return
    yield Measure("samples", np.full(len(seen), seen.counts.shape[1]))
    for key, values in _quantities(scenario, seen.counts[:, used].astype(float), times[1]):
        is_count = key[0] in ("mean", "late_mean", "end")
        yield Measure(("dynamics", *key), np.nan_to_num(values), ~np.isnan(values), is_count)


def rows(summary: Summary) -> Iterator[tuple[str, Row]]:
    if "samples" not in summary:
        return
    found = {}
    for key, ratio in summary.ratios.items():
        # What most replicates lack, such as a period, would only describe the odd ones.
        if isinstance(key, tuple) and key[0] == "dynamics" and 2 * ratio.total >= ratio.replicates:
            found[key[1:]] = estimate = ratio.estimate()
            labels = {"quantity": key[1], "subject": key[2]}
            yield "dynamics", labels | estimate.row() | {"replicates": int(ratio.total)}
    scenario = summary.scenario
    _, times = even_times(scenario, int(summary["samples"].values[0]))
    for key, name, expected, caveats in [*_from_equations(scenario, times), *from_closed_form(scenario)]:
        if key in found and expected == expected:
            judged = judge(found[key], expected, scenario.run.tolerance)
            yield check(*key, name, judged, APPROXIMATION if caveats else EXACT, "; ".join(caveats))


def _from_equations(scenario: Scenario, times: Floats) -> Iterator[tuple[Key, str, float, list[str]]]:
    counts, caveats = theory.large_number_limit(scenario, times)
    if counts is None or len(valid := counts[~np.isnan(counts[:, 0])]) < 2:
        return
    compared = ("mean", "late_mean", "period", "lag") if len(valid) == len(counts) else ("first_peak",)
    for key, (value,) in _quantities(scenario, valid[None], times[1]):
        if key[0] in compared:
            yield key, "large_number_limit", 0.0 if abs(value) < 1e-6 else value, caveats
