"""Show that `abm verify` can fail: plant one fault at a time, and list the checks that catch it.

    python analysis/maintenance/planted_faults.py [--all]

A fault meets the check that is meant for it, and the rest only if that passes. --all always runs them all.

No file is changed. Each fault wraps a function in memory, behind a switch, so that the engine is
compiled once, into a temporary folder. Exits with 1 if a fault survives, or if the sound run fails.
"""

import math
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from planting import FAULTS, fault, misread, planted  # first: it prepares the engine

import abm
from abm import theory
from abm.compare import verdicts
from abm.compare.estimates import summary
from abm.compare.theories import predictions
from abm.scenario import Link
from abm.simulation import inheritance, landscape, population, replicate, timetable
from abm.simulation.arena import contacts, paths
from abm.simulation.arena.rows import TORUS
from abm.simulation.behaviours import Bouts, OptimalDiet, SearchImage
from abm.simulation.compiler import binding
from abm.simulation.engines import setup
from abm.simulation.individual import N_ACTIVITIES
from abm.simulation.observations import Batch
from abm.simulation.predator import Forager
from abm.simulation.state import event_queue, groups
from abm.simulation.state.rows import DEAD, HANDLING, NEVER, SEARCHING
from abm.simulation.state.world import World

# The predator and the event loop


@fault("searching goes on while handling", "type2", Forager.handle)
def _(sound: Any, self: Any, world: Any, link: Any) -> None:
    sound(self, world, link)
    groups.set_busy(world, self, False)


@fault("a miss costs handling time", "legovic_vk", Forager.captures)
def _(sound: Any, self: Any, world: Any, link: Any) -> bool:
    is_caught = sound(self, world, link)
    if not is_caught:
        self.switch_to(world, HANDLING, world.now + link.handling_time)
        self.link_in_hand = link.index
        self.set_alarm(world)
    return is_caught


@fault("a dead predator's meal still ends", "the_dead", Forager.die)
def _(sound: Any, self: Any, world: Any, fate: int) -> None:
    was_handling = self.activity == HANDLING
    sound(self, world, fate)
    if was_handling:
        world.slots_free -= 1
        event_queue.set_alarm(world, self.slot, self.until)


@fault("a dead predator's meal still ends", "the_dead", Forager.wake)
def _(sound: Any, self: Any, world: Any) -> None:
    if self.activity == DEAD:
        event_queue.set_alarm(world, self.slot, NEVER)
        self.finish_meal(world, world.links[world.link_offset + self.link_in_hand])
    else:
        sound(self, world)


@fault("the ledgers of the dead are lost", "time_budgets", Forager.die)
def _(sound: Any, self: Any, world: Any, fate: int) -> None:
    for activity in range(N_ACTIVITIES):
        self.ledger[activity] = 0.0
    sound(self, world, fate)


@fault("a handling predator cannot die", "the_dead", population.remove)
def _(sound: Any, world: Any, patch: int, species: int, fate: int) -> None:
    group = groups.group_of(world, patch, species)
    if group.busy < group.count:
        sound(world, patch, species, fate)


@fault("handling ends on a tick of 0.01", "type2", Forager.time_to_handle)
def _(sound: Any, self: Any, world: Any, link: Any) -> float:
    return math.ceil((world.now + sound(self, world, link)) * 100) / 100 - world.now


@fault("the gamma law takes its CV for a variance", "hungry_start", World.gamma)
def _(sound: Any, self: Any, cv: float) -> float:
    return sound(self, math.sqrt(cv))


@fault("the lognormal law has median 1, not mean 1", "varied_individuals", World.lognormal)
def _(sound: Any, self: Any, cv: float) -> float:
    return sound(self, cv) * math.sqrt(1.0 + cv * cv)


@fault("a fraction of an offspring is rounded", "yields", World.stochastic_round)
def _(sound: Any, self: Any, expected: float) -> int:
    return int(expected + 0.5)


@fault("the first searcher meets every prey", "varied_individuals", groups.any_searcher)
def _(sound: Any, world: Any, group: Any) -> Any:
    return world.agents[world.members[group.start + group.busy]]


@fault("the search image fades while handling", "search_image", SearchImage.detection_probability)
def _(sound: Any, self: Any, world: Any, link: Any) -> float:
    before = self.search_since_meal
    self.search_since_meal += link.handling_time
    noticed = sound(self, world, link)
    self.search_since_meal = before
    return noticed


@fault("a declined prey counts as the last meal", "faithful", Forager.decides_to_attack)
def _(sound: Any, self: Any, world: Any, link: Any) -> bool:
    attacks = sound(self, world, link)
    self.last_meal = link.prey
    return attacks


@fault("a bout starts afresh at each capture", "ivlev", Bouts.on_capture)
def _(sound: Any, self: Any, world: Any, link: Any) -> None:
    self.next_bout = world.now + world.species[self.species].bout_length


@fault("the optimal forager forgets its gains", "optimal_diet", OptimalDiet.on_meal)
def _(sound: Any, self: Any, world: Any, link: Any) -> None:
    self.diet_gain = 0.0
    sound(self, world, link)


@fault("a journey is booked as searching", "roaming", Forager.arrive)
def _(sound: Any, self: Any, world: Any) -> None:
    sound(self, world)
    self.activity = SEARCHING


@fault("a new season keeps the old attack rates", "seasons", timetable.enter_season)
def _(sound: Any, world: Any, season: int) -> None:
    sound(world, season)
    world.link_offset = 0


@fault("the warm-up stays on the books", "time_budgets", replicate._open_books)
def _(sound: Any, world: Any) -> None:
    pass


@fault("a compiled newborn inherits a dead row's memory", "engines_agree", binding.create)
def _(sound: Any, world: Any, slot: int, species: int) -> Any:
    last_meal = world.agents[slot].last_meal
    agent = sound(world, slot, species)
    agent.last_meal = last_meal
    return agent


# Setting up and seeding

misread("attack rates are 2% high", "type1", "links", "search_rate", lambda rate: 1.02 * rate)
misread("handling times are 2% long", "type2", "links", "handling_time", lambda time: 1.02 * time)
misread("death rates are 2% high", "lifetime", "habitats", "death_rate", lambda rate: 1.02 * rate)
misread("birth rates are 2% high", "lifetime", "habitats", "birth_rate", lambda rate: 1.02 * rate)
misread("eggs hatch 10% late", "starvation_and_hatching", "species", "hatching_time", lambda time: 1.1 * time)
misread(
    "a refuge shelters one too many",
    "refuges",
    "habitats",
    "refuge_number",
    lambda number: number + (number > 0),
)
misread("each pair of searchers meets twice", "interference", "contacts", "rate", lambda rate: 2 * rate)
misread("interference ignores the patch's area", "interference", "habitats", "per_area", lambda _: 1.0)
misread("the gut holds one too many", "gut", "species", "gut_capacity", lambda places: places + 1)
misread("taste is ignored", "sieve_holes", "links", "taste", lambda _: 1.0)
misread("a cannibal can meet itself", "cannibal", "links", "is_cannibal", lambda _: False)
fault("(v, k) ignores the chance of capture", "legovic_vk", Link.attack.fget)(
    lambda sound, link: sound(link) * (link.capture_probability if link.max_rate else 1)
)
fault("every batch repeats the first one's seeds", "independence", Batch.seeds)(
    lambda sound, batch: sound(replace(batch, first=0))
)
fault("the points of a sweep share their seeds", "independence", Batch.seeds)(
    lambda sound, batch: sound(replace(batch, point=0))
)

# Landscapes


def misdraw(name: str, change: Callable[[Any], None]) -> None:
    """Plant a fault in the world's tables of places."""

    @fault(name, "random_maps", setup.set_up)
    def _(sound: Any, *arguments: Any) -> Any:
        made = sound(*arguments)
        change(made)
        return made


def _open_side(side: int) -> Callable[[Any], None]:
    def change(made: Any) -> None:
        made.tables["patches"]["barriers"] &= ~(1 << side)

    return change


@fault("a torus is joined one way only", "random_maps", landscape._step)
def _(sound: Any, world: Any, patch: int, direction: int) -> int:
    if direction == landscape.WEST and patch % world.columns == 0:
        return patch
    return sound(world, patch, direction)


@fault("a torus is not joined from top to bottom", "random_maps", landscape._step)
def _(sound: Any, world: Any, patch: int, direction: int) -> int:
    target = sound(world, patch, direction)
    return patch if abs(target // world.columns - patch // world.columns) > 1 else target


@fault("a forager that is stopped runs no risk", "leaving_on_a_map", landscape.destination)
def _(sound: Any, world: Any, species: int, patch: int, always_travels: bool) -> int:
    return sound(world, species, patch, False)


@fault("a disperser that is stopped may die", "random_maps", landscape.destination)
def _(sound: Any, world: Any, species: int, patch: int, always_travels: bool) -> int:
    return sound(world, species, patch, True)


misdraw("a barrier is open to the west", _open_side(landscape.WEST))
misdraw("a barrier is open to the north", _open_side(landscape.NORTH))
misdraw("no barrier can be crossed", lambda made: made.values.update(barrier_crossing=0.0))
misdraw("every patch is a launch post", lambda made: made.tables["patches"]["is_launch_post"].fill(True))
misdraw("newcomers fall on barren patches", lambda made: made.tables.update(habitable=np.arange(12)))
misdraw("an introduction misses its places", lambda made: made.tables["places"].fill(0))
misread("drift.share is ignored", "random_maps", "species", "drift_share", lambda share: float(share > 0))
misread("drift.survival is ignored", "random_maps", "species", "drift_survival", lambda _: 1.0)
misread("journeys take 20% longer", "random_maps", "species", "travel_time", lambda time: 1.2 * time)
misread("dispersal is 10% fast", "random_maps", "habitats", "dispersal_rate", lambda rate: 1.1 * rate)
fault("quality is ignored, unless it is 0", "random_maps", setup._habitat)(
    lambda sound, species, kind, area: sound(
        species, kind and kind.model_copy(update={"quality": float(kind.quality > 0)}), area
    )
)
misread("crowding is 10% weak", "enrichment_threshold", "habitats", "crowding", lambda rate: 0.9 * rate)

# Life history and heredity

misread("harvest is booked as ordinary death", "harvest", "habitats", "harvest_rate", lambda _: 0.0)
misread(
    "young get their reserves for free",
    "shared_reserves",
    "species",
    "reserves_share_to_young",
    lambda _: 0.0,
)
misread(
    "a trade-off's power is 1", "levins_optimum", "links", "trade_off_power", lambda power: float(power > 0)
)
misread("nothing mutates", "branching", "species", "trait_mutation", lambda _: 0.0)


@fault("young forget their parent's trait", "neutral_fixation", inheritance.pass_on)
def _(sound: Any, world: Any, parent: Any, young: Any) -> None:
    sound(world, parent, young)
    young.trait = world.uniform()


# Open arenas

misread("a predator's reach is 5% long", "ideal_gas", "links", "detection_radius", lambda reach: 1.05 * reach)


@fault("a prey that turns is not noticed", "ideal_gas", contacts.announce)
def _(sound: Any, world: Any, prey: Any) -> None:
    pass


@fault("nothing is seen across a torus's edge", "ideal_gas", contacts._offset)
def _(sound: Any, world: Any, body: Any, other: Any) -> tuple[float, float]:
    own_x, own_y = paths.position(body, world.now)
    x, y = paths.position(other, world.now)
    return x - own_x, y - own_y


@fault("a wall sends animals to the centre", "walls", paths._reach_edge)
def _(sound: Any, world: Any, body: Any, parameters: Any) -> None:
    sound(world, body, parameters)
    if world.arena_shape != TORUS:
        body.heading_x, body.heading_y = paths._towards_centre(body)


@fault("prey already within reach are overlooked", "one_straight_run", contacts._consider_inside)
def _(sound: Any, world: Any, body: Any, link: Any, slot: int, nearest: float) -> float:
    return nearest


# The theory, the intervals and the verdicts

fault("theory: the kth capture needs k handlings", "trial_replaced", theory.finite_trial_tail.__wrapped__)(
    lambda sound, k, n, a, h, duration, replaced: sound(k, n, a, h, duration - h, replaced)
)
fault("theory: the refuge's fraction comes first", "refuges", theory.exposed.__wrapped__)(
    lambda sound, prey, number=0, fraction=0: sound(np.subtract(1, fraction) * prey, number)
)
fault("theory: switching ignores handling", "pilot_prey", theory.after_last_meal.__wrapped__)(
    lambda sound, rates, _: sound(rates, 0)
)
fault("theory: Rogers ignores the number of predators", "rogers", theory.rogers.__wrapped__)(
    lambda sound, *given: sound(*given[:4])
)
fault("intervals: 1.96 in place of Student's t", "coverage", summary.t_critical.__wrapped__)(
    lambda sound, df: 1.96
)
fault("intervals: meals are taken as independent", "coverage", summary.Ratio.covariance.func)(
    lambda sound, ratio: np.diag(ratio.values / ratio.total)
)
fault("verdicts: a short trial counts as the long run", "verdicts", predictions.unsettled)(
    lambda sound, *_: ""
)


@fault("verdicts: the interval is ignored", "verdicts", verdicts.judge)
def _(sound: Any, estimate: Any, *rest: Any) -> Any:
    return sound(estimate._replace(low=estimate.observed, high=estimate.observed), *rest)


def alarms(checks: str | None) -> list[str]:
    table = abm.verify(checks, seed=1)
    # A check that merely crashes, or loses its power, has not measured the fault.
    return list(table.loc[(table["verdict"] == "fault") & table["observed"].notna(), "check"].unique())


def main(is_full: bool) -> int:
    sound = abm.verify(None if is_full else set(FAULTS.values()) - {""}, seed=1)
    if len(failed := sound[sound["verdict"] != "passes"]):
        sys.exit(f"These checks fail with no fault planted:\n{failed.to_string()}")
    print("| Fault | Caught by |\n|---|---|")
    survivors = 0
    for number, (name, check) in list(enumerate(FAULTS.items()))[1:]:
        planted.fault = number
        summary.t_critical.cache_clear()
        caught = (not is_full and alarms(check)) or alarms(None)
        print(f"| {name} | {', '.join(f'`{check}`' for check in caught) or 'nothing'} |", flush=True)
        survivors += not caught
    return int(survivors > 0)


if __name__ == "__main__":
    sys.exit(main("--all" in sys.argv))
