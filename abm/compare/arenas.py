"""The attack rate that emerges in an arena, and the walk to it from the ideal gas's.

It is contacts per unit of searching time and of prey density. Each step of the walk is what one
setting adds: its contacts, less those that the gas would give in its share of the exposure.
"""

from collections.abc import Iterator

import numpy as np

from abm.compare.estimates.summary import Estimate, Measure, Row, Summary
from abm.compare.theories import gas
from abm.compare.theories.diet import Diet, eaters
from abm.compare.verdicts import APPROXIMATION, EXACT, check, judge
from abm.scenario import Scenario
from abm.simulation.arena.rows import CONTACTS, EXPOSURE, WHOLE_EXPOSURE, WITHIN_REACH
from abm.simulation.observations import Observations

# The last three are the settings of abm.simulation.arena.rows, in their order.
STEPS = ("walls", "refuge", "within_reach", "searched_ground", "tight_search", "wall_following")


def _links(scenario: Scenario) -> Iterator[tuple[Diet, str, int, float, float]]:
    """Each link of an arena: its diet, prey and number, its ideal attack rate and its wall factor."""
    if scenario.arena is None:
        return
    for name, (_, links) in eaters(scenario).items():
        diet = Diet(scenario, name)
        rows = zip(diet.species.eats.items(), gas.wall_factors(diet), strict=True)
        for index, ((prey, link), factor) in enumerate(rows, links.start):
            yield diet, prey, index, link.attack, float(factor)


def measure(scenario: Scenario, observations: Observations) -> Iterator[Measure]:
    for _, _, index, ideal, factor in _links(scenario):
        assert scenario.arena
        record, area = observations.arena_record[:, index], scenario.arena.area
        whole = record[:, WHOLE_EXPOSURE] / area
        # Outside a refuge, the density that counts is that of the open ground.
        exposure = record[:, EXPOSURE:CONTACTS] / (area - scenario.arena.refuge_area)
        contacts, within_reach = record[:, CONTACTS:WHOLE_EXPOSURE], record[:, WITHIN_REACH]
        walled = ideal * factor
        refuge = walled * (exposure.sum(axis=1) - whole) if scenario.arena.refuge_radius else 0 * whole
        steps = [(walled - ideal) * whole, refuge, within_reach, contacts - walled * exposure]
        yield Measure(("attack_rate", index), contacts.sum(axis=1) + within_reach, whole, are_counts=True)
        yield Measure(("attack_steps", index), np.column_stack(steps), whole)


def rows(summary: Summary) -> Iterator[tuple[str, Row]]:
    scenario = summary.scenario
    for diet, prey, index, ideal, factor in _links(scenario):
        if not summary["attack_rate", index].total:
            continue
        emerged, steps = summary["attack_rate", index].estimate(), summary["attack_steps", index]
        walk = {"ideal": Estimate(ideal, ideal, ideal, summary.replicates)}
        for number, step in enumerate(STEPS):
            walk[step] = steps.estimate(number)
        for step, estimate in (walk | {"emerged": emerged}).items():
            yield "attack_rates", {"predator": diet.predator, "prey": prey, "step": step} | estimate.row()
        reasons = gas.disturbances(diet)
        if diet.prey_vary:
            reasons.append(diet.prey_vary)
        if diet.handling.any() or diet.behaviours:
            reasons.append("a short run's searching time depends on its luck")
        judged = judge(emerged, ideal * factor, scenario.run.tolerance)
        name, standing = "walled_gas" if factor < 1 else "ideal_gas", APPROXIMATION if reasons else EXACT
        table, row = check("attack_rate", diet.predator, name, judged, standing, "; ".join(reasons))
        yield table, row | {"subject": f"{diet.predator} on {prey}"}


def as_approximation(row: Row) -> Row:
    """A check of a well-mixed patch, in an arena. The share of time spent handling follows its rate."""
    if row["standing"] != EXACT or row["quantity"] == "handling_share":
        return row
    return row | {"standing": APPROXIMATION, "note": "; ".join(filter(None, [gas.WELL_MIXED, row["note"]]))}
