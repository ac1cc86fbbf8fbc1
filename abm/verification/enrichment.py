"""The paradox of enrichment: the capacity at which the agents' swings begin to grow.

Handling is exponential, so in large numbers the prey N, searchers S and handlers H obey

    dN/dt = rN(1 − N/K) − aNS,   dS/dt = (1 + f)H/h − aNS − qS,   dH/dt = aNS − H/h − qH.

The parameters are illustrative. Handling takes a quarter of a life, which sets the threshold of
these equations well apart from the textbook's, in which no predator dies with its meal unfinished.
"""

from collections.abc import Iterator

import numpy as np
from scipy import optimize

from abm.scenario import Scenario
from abm.verification.checks import Finding, Lab, Observed, Wrong, check
from abm.verification.populations import FINITE, counts_of, limit_of, swing_growth

GROWTH, ATTACK, HANDLING, CONVERSION, DEATH = 2, 0.04, 0.25, 0.5, 1
TEXTBOOK_PREY = DEATH / (ATTACK * (CONVERSION - DEATH * HANDLING))
PREY = TEXTBOOK_PREY * (1 + DEATH * HANDLING)


def _searchers(capacity: float) -> float:
    return GROWTH * (1 - PREY / capacity) / ATTACK


def _growth_of_small_swings(capacity: float) -> float:
    """The leading eigenvalue's real part, from the Jacobian at the equilibrium."""
    by_prey, by_searcher = ATTACK * _searchers(capacity), ATTACK * PREY
    jacobian = [
        [GROWTH * (1 - 2 * PREY / capacity) - by_prey, -by_searcher, 0],
        [-by_prey, -by_searcher - DEATH, (1 + CONVERSION) / HANDLING],
        [by_prey, by_searcher, -1 / HANDLING - DEATH],
    ]
    return float(np.linalg.eigvals(jacobian).real.max())


def _disturbed(capacity: float, area: float, shortfall: float) -> Scenario:
    """Two cycles, from the equilibrium less a share of its prey."""
    predators = _searchers(capacity) * (1 + ATTACK * PREY / (1 / HANDLING + DEATH))
    link = {"attack_rate": ATTACK, "handling_time": HANDLING, "handling_cv": 1, "conversion": CONVERSION}
    prey = {"count": round(PREY * area * (1 - shortfall)), "carrying_capacity": capacity * area}
    return Scenario(
        run={"duration": 18, "record_every": 0.1, "snapshots": 0},
        landscape={"patch_area": area},
        species={
            "alga": prey | {"birth_rate": GROWTH},
            "rotifer": {"count": round(predators * area), "death_rate": DEATH, "eats": {"alga": link}},
        },
    )


def _crossing(capacities: tuple[float, float], below: Observed, above: Observed) -> Observed:
    """Where the second swing equals the first. The logarithm of their ratio is nearly linear in 1/K."""
    low, high = np.log([below.value, above.value])
    span = 1 / capacities[1] - 1 / capacities[0]
    capacity = 1 / (1 / capacities[0] - span * low / (high - low))
    spread = np.hypot(high * below.error / below.value, low * above.error / above.value)
    error = capacity**2 * abs(span) * spread / (high - low) ** 2  # the delta method
    return Observed(float(capacity), float(error), below.degrees)


@check
def enrichment_threshold(lab: Lab) -> Iterator[Finding]:
    """Swings begin to grow at the capacity where the Jacobian of prey, searchers and handlers says."""
    threshold = optimize.brentq(_growth_of_small_swings, 1.5 * PREY, 10 * PREY)
    capacities = (0.9 * threshold, 1.1 * threshold)
    textbook = Wrong("the textbook's 2N* + 1/(ah)", 2 * TEXTBOOK_PREY + 1 / (ATTACK * HANDLING))
    # The agents need swings that stand out from chance, and those cross a little later than the smallest.
    scenarios = [_disturbed(capacity, 30, 0.25) for capacity in capacities]
    equations, agents = zip(
        *(swing_growth(run, counts_of(lab.simulate(run, 40 * lab.effort))) for run in scenarios), strict=True
    )
    expected = _crossing(capacities, *map(Observed, equations)).value
    observed = _crossing(capacities, *agents)
    yield Finding("agents, swings of 25%", expected, observed, textbook, FINITE * expected)
    # With no prey missing, the only disturbance is that every predator starts as a searcher.
    scenarios = [_disturbed(capacity, 1000, 0) for capacity in capacities]
    small = [Observed(swing_growth(run, np.stack([limit_of(run)] * 2))[0]) for run in scenarios]
    yield Finding(
        "equations, small swings", threshold, _crossing(capacities, *small), textbook, 2 * FINITE * threshold
    )
