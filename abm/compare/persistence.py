"""How long species last, and which of them share the patches."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from abm.compare.diet import eaters
from abm.compare.populations import varying
from abm.compare.summary import Measure, Row, Summary
from abm.scenario import Scenario
from abm.simulation.observations import Observations

TOGETHER = "(all)"
STATES = ("empty", "prey_only", "both", "predators_only")
MOST_TIMES, MOST_SPECIES, MOST_SNAPSHOTS = 400, 8, 100


def _places(samples: int) -> list[int]:
    return [*range(0, samples - 1, -(-samples // MOST_TIMES)), samples - 1]


def _founders(scenario: Scenario, until: float) -> list[str]:
    """The species that have been put in by this time, as opposed to those that others turn into."""
    released = {one.species for one in scenario.introductions or () if one.count and one.time <= until}
    released |= {name for name, one in scenario.community.items() if one.total or one.immigration_rate}
    return [name for name in varying(scenario) if name in released]


def measure(scenario: Scenario, seen: Observations) -> Iterator[Measure]:
    samples, order = seen.counts.shape[1], list(scenario.community)
    if samples < 2 or not varying(scenario):
        return
    # A species lasts until it is last seen, so a gap before an introduction or a hatching is no extinction.
    lasts = np.logical_or.accumulate(seen.counts[:, ::-1] > 0, axis=1)[:, ::-1][:, _places(samples)]
    names = _founders(scenario, scenario.sample_times[samples - 1])
    yield Measure("samples_lasted", np.full(len(seen), samples))
    if names:
        yield Measure(("lasts", TOGETHER), lasts[..., [order.index(name) for name in names]].all(axis=2))
    for name in names[:MOST_SPECIES] if len(names) > 1 else ():
        yield Measure(("lasts", name), lasts[..., order.index(name)])
    if scenario.landscape.patches > 1 and seen.snapshots.shape[1]:
        for name, (species, _) in eaters(scenario).items():
            diet = [order.index(prey) for prey in scenario.community[name].eats]
            prey, hunters = seen.snapshots[..., diet].any(axis=3), seen.snapshots[..., species] > 0
            states = (~prey & ~hunters, prey & ~hunters, prey & hunters, ~prey & hunters)
            for state, patches in zip(STATES, states, strict=True):
                shares = patches.mean(axis=2)
                in_time = shares[:, :: _stride(scenario)]
                yield Measure(("state", name, state), np.column_stack([shares.mean(axis=1), in_time]))


def _stride(scenario: Scenario) -> int:
    return -(-scenario.snapshots // MOST_SNAPSHOTS)


def rows(summary: Summary) -> Iterator[tuple[str, Row]]:
    if "samples_lasted" not in summary:
        return
    scenario = summary.scenario
    times = np.take(scenario.sample_times, _places(int(summary["samples_lasted"].values[0])))
    for name in dict.fromkeys([TOGETHER, *scenario.community]):
        if ("lasts", name) in summary:
            runs = summary["lasts", name].replicates
            left = np.rint(summary["lasts", name].values * runs)
            for place in np.union1d(np.flatnonzero(np.diff(left, prepend=-1)), [len(left) - 1]):
                yield "persistence", {"species": name, "time": times[place]} | share_of(left[place], runs)
    for name in eaters(scenario):
        if ("state", name, STATES[0]) not in summary:
            continue
        ratios = {state: summary["state", name, state] for state in STATES}
        for state, ratio in ratios.items():
            labels = {"quantity": f"patches_{state}", "subject": name}
            yield "dynamics", labels | ratio.estimate().row() | {"replicates": ratio.replicates}
        for index in range(len(ratio.values) - 1):
            time = (index * _stride(scenario) + 0.5) * scenario.run.duration / scenario.snapshots
            shares = {state: one.values[index + 1] for state, one in ratios.items()}
            yield "patch_states", {"predator": name, "time": time} | shares


def share_of(left: float, runs: int) -> Row:
    """A share of the replicates, with Clopper and Pearson's exact 95% interval."""
    low = special.betaincinv(left, runs - left + 1, 0.025) if left else 0.0
    high = special.betaincinv(left + 1, runs - left, 0.975) if left < runs else 1.0
    return {"surviving": int(left), "replicates": runs, "observed": left / runs, "low": low, "high": high}
