"""The flows of a food web, in numbers and in energy, and each species' balance of them."""

from collections.abc import Iterator

import numpy as np

from abm.compare import feeding, seasons
from abm.compare.estimates.summary import Measure, Row, Summary
from abm.compare.theories.diet import eaters
from abm.compare.verdicts import judge
from abm.scenario import Scenario
from abm.simulation.observations import Observations
from abm.theory import food_web


def measure(scenario: Scenario, observations: Observations) -> Iterator[Measure]:
    if len(eaters(scenario)) < 2:
        return
    carried, richest = seasons.energy_carried(scenario, observations)
    for name, (_, links) in eaters(scenario).items():
        yield Measure(
            ("flow", "numbers", name), observations.eaten[:, links], scenario.run.duration, are_counts=True
        )
        yield Measure(
            ("flow", "energy", name),
            carried[:, links],
            scenario.run.duration,
            are_counts=True,
            grain=richest[links],
        )
    for name in scenario.community:
        taken = carried[:, [pair.predator == name for pair in scenario.pairs]].sum(axis=1)
        lost = carried[:, [pair.prey == name for pair in scenario.pairs]].sum(axis=1)
        yield Measure(("balance", name), np.column_stack([taken, lost, taken - lost]), scenario.run.duration)


def rows(summary: Summary) -> Iterator[tuple[str, Row]]:
    scenario = summary.scenario
    if len(eaters(scenario)) < 2:
        return
    balance = {name: np.zeros(3) for name in scenario.community}
    for name in eaters(scenario):
        best, rate, eats = (
            feeding.predictions(summary, name)[0],
            summary["rate", name],
            scenario.community[name].eats,
        )
        predators = rate.total / (rate.replicates * scenario.run.duration)
        for unit, worth in (("numbers", np.ones(len(eats))), ("energy", seasons.worth(summary, name))):
            flows = food_web([best.rates], [predators], worth)[0]
            for index, prey in enumerate(eats):
                estimate = summary["flow", unit, name].estimate(index)
                judged = judge(estimate, flows[index], scenario.run.tolerance, flows.sum())
                labels = {"unit": unit, "predator": name, "prey": prey, "theory": best.theory}
                yield "flows", labels | judged | {"standing": best.standing, "note": best.note}
        for prey, flow in zip(eats, flows, strict=True):
            balance[name] += flow, 0, flow
            balance[prey] += 0, flow, -flow
    for name, expected in balance.items():
        for index, quantity in enumerate(("energy_in", "energy_out", "energy_net")):
            row = {"species": name, "quantity": quantity, "expected": expected[index]}
            estimate = summary["balance", name].estimate(index)
            yield "balance", row | (estimate if quantity == "energy_net" else estimate.at_least(0)).row()
