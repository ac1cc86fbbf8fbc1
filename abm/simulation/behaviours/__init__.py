"""The optional behaviours, and the hooks through which the predator consults those that it has."""

from collections.abc import Callable
from typing import Any

from abm.scenario import Species
from abm.simulation.behaviours.base import Behaviour
from abm.simulation.behaviours.bouts import Bouts
from abm.simulation.behaviours.choice import LastMeal, OptimalDiet
from abm.simulation.behaviours.gut import Gut
from abm.simulation.behaviours.learning import Pilot, Practice, SearchImage
from abm.simulation.behaviours.leaving import CountsCaptures, FixedTime, GivingUpTime, OwnLeaving, SensesYield
from abm.simulation.behaviours.life_history import Lifespan, Trait
from abm.simulation.behaviours.reserves import Reserves, Starvation
from abm.simulation.behaviours.sieve import Sieve
from abm.simulation.behaviours.variation import Variation
from abm.simulation.behaviours.walking import Walking
from abm.simulation.sharing import out_of_line, shared
from abm.simulation.state.rows import DEAD, HANDLING, INTERFERING, NEVER, SEARCHING, TRAVELLING

BEHAVIOURS: tuple[type[Behaviour], ...] = (
    *(Variation, SearchImage, Pilot, Practice, LastMeal, OptimalDiet, Sieve, Gut, Bouts),
    *(FixedTime, GivingUpTime, SensesYield, CountsCaptures, Starvation, Reserves, Lifespan, Trait),
    OwnLeaving,
    Walking,  # last, so that an encounter follows all else that is due
)
OWN_LEAVING, RESERVES, TRAIT = (1 << BEHAVIOURS.index(kind) for kind in (OwnLeaving, Reserves, Trait))

# What each individual remembers for them, with its starting values.
MEMORY: dict[str, Any] = {
    name: getattr(behaviour, name)
    for behaviour in BEHAVIOURS
    for part in behaviour.__mro__[: behaviour.__mro__.index(Behaviour)]
    for name in vars(part).get("__annotations__", ())
}

Hook = Callable[..., Any]


def activities(species: Species) -> list[int]:
    """The activities on which a species can spend time."""
    found = [SEARCHING, HANDLING]
    if species.travel_time:
        found.append(TRAVELLING)
    if species.interference:
        found.append(INTERFERING)
    for behaviour in BEHAVIOURS:
        if behaviour.applies_to(species):
            found.extend(behaviour.activities)
    return found


def _hook(name: str, join: Callable[[Hook, Hook, int], Hook], nothing: Hook) -> Hook:
    """One function that calls `name` of each behaviour that the individual's species has.

    Numba cannot loop over a list of functions, so the loop is unrolled here into a chain of closures.
    `join(earlier, rule, bit)` makes one link of it: it calls the earlier links, and then `rule` if the
    species has that bit. `nothing` gives the result for a species with no such behaviour.
    """
    chain, wanted = nothing, 0
    for number, behaviour in enumerate(BEHAVIOURS):
        rule = getattr(behaviour, name)
        if rule is not getattr(Behaviour, name):
            chain = out_of_line(shared(join(chain, out_of_line(shared(rule)), 1 << number)))
            wanted |= 1 << number

    def hook(agent: Any, world: Any, *link: Any) -> Any:
        if world.species[agent.species].behaviours & wanted:
            return chain(agent, world, *link)
        return nothing(agent, world, *link)

    return shared(hook)


def _times(earlier: Hook, rule: Hook, bit: int) -> Hook:
    def product(agent: Any, world: Any, link: Any) -> float:
        factor = earlier(agent, world, link)
        return factor * rule(agent, world, link) if world.species[agent.species].behaviours & bit else factor

    return product


def _sooner(earlier: Hook, rule: Hook, bit: int) -> Hook:
    def soonest(agent: Any, world: Any) -> float:
        time = earlier(agent, world)
        return min(time, rule(agent, world)) if world.species[agent.species].behaviours & bit else time

    return soonest


def _then(earlier: Hook, rule: Hook, bit: int) -> Hook:
    def in_turn(agent: Any, world: Any, *link: Any) -> None:
        earlier(agent, world, *link)
        if world.species[agent.species].behaviours & bit and agent.activity != DEAD:
            rule(agent, world, *link)

    return in_turn


@shared
def _unity(agent: Any, world: Any, link: Any) -> float:
    return 1.0


@shared
def _never(agent: Any, world: Any) -> float:
    return NEVER


@shared
def _nothing(agent: Any, world: Any, *link: Any) -> None:
    return None


detection_probability = _hook("detection_probability", _times, _unity)
attack_probability = _hook("attack_probability", _times, _unity)
retention_probability = _hook("retention_probability", _times, _unity)
handling_multiplier = _hook("handling_multiplier", _times, _unity)
next_due = _hook("next_due", _sooner, _never)
on_birth = _hook("on_birth", _then, _nothing)
on_arrival = _hook("on_arrival", _then, _nothing)
on_search = _hook("on_search", _then, _nothing)
on_attack = _hook("on_attack", _then, _nothing)
on_capture = _hook("on_capture", _then, _nothing)
on_meal = _hook("on_meal", _then, _nothing)
on_alarm = _hook("on_alarm", _then, _nothing)
