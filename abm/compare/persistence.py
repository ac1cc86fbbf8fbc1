"""How long species last, and which of them share the patches."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from abm.compare.estimates.summary import Measure, Row, Summary, Times
from abm.compare.theories.diet import eaters
from abm.scenario import Scenario
from abm.scenario.stages import stages
from abm.simulation.observations import Observations
from abm.theory.single_prey import Floats

TOGETHER = "(all)"
STATES = ("empty", "prey_only", "both", "predators_only")
MAX_CURVE_STEPS, MAX_STATE_TIMES = 400, 100


def followed(scenario: Scenario) -> dict[str, list[str]]:
    """Each species that could die out, with the life stages in which it persists."""
    founders = {name for name, species in scenario.community.items() if species.total}
    for season in scenario.seasons:
        founders |= {name for name, species in season.community.items() if species.immigration_rate}
    for release in scenario.introductions or ():
        if release.count and release.time <= scenario.run.duration:
            founders.add(release.species)
    kin = stages(scenario)
    return {name: kin[name] for name in scenario.varying if founders.intersection(kin[name])}


def measure(scenario: Scenario, observations: Observations) -> Iterator[Times]:
    if not (observations.has_digest and scenario.varying):
        return
    # A species lasts until it is last seen, so a gap before an introduction or a hatching is no extinction.
    order, extinctions = list(scenario.community), {}
    for name, kin in followed(scenario).items():
        extinctions[name] = observations.last_seen[:, [order.index(stage) for stage in kin]].max(axis=1)
    if extinctions:
        yield Times(("extinction", TOGETHER), np.min(list(extinctions.values()), axis=0))
    if len(extinctions) > 1:
        yield from (Times(("extinction", name), times) for name, times in extinctions.items())


def measure_snapshots(scenario: Scenario, observations: Observations) -> Iterator[Measure]:
    """The share of the patches in each state: over the whole run, and then in each part of it."""
    if scenario.landscape.patches == 1 or not scenario.varying:
        return
    order, is_occupied = (
        list(scenario.community),
        observations.snapshots[:, :, : scenario.landscape.patches] > 0,
    )
    _, snapshots, patches, _ = is_occupied.shape
    edges = np.linspace(0, snapshots, min(snapshots, MAX_STATE_TIMES) + 1).round().astype(int)
    for name, (species, _) in eaters(scenario).items():
        diet = [order.index(prey) for prey in scenario.community[name].eats]
        prey, hunters = is_occupied[..., diet].any(axis=3), is_occupied[..., species]
        states = (~prey & ~hunters, prey & ~hunters, prey & hunters, ~prey & hunters)
        for state, is_in_state in zip(STATES, states, strict=True):
            counts = is_in_state.sum(axis=2)
            overall = counts.sum(axis=1) / snapshots
            in_parts = np.add.reduceat(counts, edges[:-1], axis=1) / np.diff(edges)
            yield Measure(("state", name, state), np.column_stack([overall, in_parts]) / patches)


def rows(summary: Summary) -> Iterator[tuple[str, Row]]:
    scenario = summary.scenario
    for name in dict.fromkeys([TOGETHER, *scenario.community]):
        if ("extinction", name) in summary.times:
            extinctions = np.concatenate(summary.times["extinction", name])
            for row in _survival_curve(extinctions, summary.replicates, scenario.run.duration):
                yield "persistence", {"species": name} | row
    for name in eaters(scenario):
        if ("state", name, STATES[0]) not in summary:
            continue
        ratios = {state: summary["state", name, state] for state in STATES}
        for state, ratio in ratios.items():
            labels = {"quantity": f"patches_{state}", "subject": name}
            yield "dynamics", labels | ratio.estimate().row() | {"replicates": ratio.replicates}
        parts = len(ratios[STATES[0]].values) - 1
        for part in range(parts):
            shares = {state: ratio.values[part + 1] for state, ratio in ratios.items()}
            time = (part + 0.5) * scenario.run.duration / parts
            yield "patch_states", {"predator": name, "time": time} | shares


def _survival_curve(extinctions: Floats, runs: int, duration: float) -> Iterator[Row]:
    """The empirical survival function, at the start, at its exact steps, and at the end."""
    extinctions = np.sort(extinctions)
    steps = np.unique(extinctions[extinctions > 0])
    if len(steps) > MAX_CURVE_STEPS:
        steps = steps[np.linspace(0, len(steps) - 1, MAX_CURVE_STEPS).round().astype(int)]
    for time in np.union1d(steps, [0, duration]):
        yield {"time": time} | share_of(runs - int(np.searchsorted(extinctions, time, "right")), runs)


def share_of(left: float, runs: int) -> Row:
    """A share of the replicates, with Clopper and Pearson's exact 95% interval."""
    low = special.betaincinv(left, runs - left + 1, 0.025) if left else 0.0
    high = special.betaincinv(left + 1, runs - left, 0.975) if left < runs else 1.0
    return {"surviving": int(left), "replicates": runs, "observed": left / runs, "low": low, "high": high}
