"""Subclasses such as a new user would write from the manual, and a scenario that gives each its chance."""

import math
from dataclasses import dataclass

import abm


def meadow(**hunter):
    """Two prey on four patches, and hunters that breed, starve and travel."""
    link = {"attack_rate": 0.05, "handling_time": 0.3, "handling_cv": 0.5, "energy": 1}
    prey = {"count": 120, "birth_rate": 1, "carrying_capacity": 40}
    return abm.Scenario(
        run={"duration": 12, "warmup": 1, "replicates": 2, "seed": 4, "record_individuals": True},
        landscape={"rows": 2, "columns": 2},
        species={
            "aphid": prey,
            "mite": prey,
            "hunter": {
                "count": 12,
                "death_rate": 0.1,
                "travel_time": 0.2,
                "dispersal_rate": 0.1,
                "reserves": {"initial": 2, "maintenance": 0.6, "offspring_cost": 2},
                "trait": {"start": 0.5, "mutation": 0.1},
                "eats": {"aphid": link, "mite": link | {"energy": 1.5, "capture_probability": 0.7}},
            }
            | hunter,
        },
    )


class Cautious(abm.Predator):
    def decides_to_attack(self, world, link):
        if link.prey_name == "mite":
            return world.chance(0.2)
        return super().decides_to_attack(world, link)


class Learner(abm.Predator):
    """Handles faster with each meal."""

    FASTEST = 0.3

    def __init__(self, model):
        super().__init__(model)
        self.skill = 0

    def time_to_handle(self, world: abm.World, link: abm.Link) -> float:
        return super().time_to_handle(world, link) * self.slowness()

    def slowness(self):
        return self.FASTEST + (1 - self.FASTEST) * math.exp(-self.skill)

    def finish_meal(self, world, link):
        self.skill += 0.4
        super().finish_meal(world, link)


class CautiousLearner(Cautious, Learner):
    FASTEST = 0.1

    def slowness(self):
        return super().slowness() ** 3


class Hungry(abm.Predator):
    """Takes the poorer prey only on a low store, or when the better is scarce."""

    @property
    def is_hungry(self):
        return self.reserves < 1.5

    def decides_to_attack(self, world, link):
        return link.energy > 1 or self.is_hungry or self.prey_in_patch("mite") < 10


class Restless(abm.Predator):
    def decides_to_leave(self, world):
        return self.prey_in_patch() < 30 or 1 < self.time_in_patch < self.age

    def time_to_reconsider(self, world):
        return super().time_to_reconsider(world) + world.exponential()


class Bold(abm.Predator):
    """Inherits its boldness, with mutation."""

    def on_birth(self, world, parent):
        if parent is None:
            self.boldness = world.uniform()
        else:
            self.boldness = min(1, max(0, parent.boldness + 0.1 * world.normal()))

    def captures(self, world, link):
        return world.chance(self.boldness * link.capture_probability + self.trait / 10)


class Faithful(abm.Predator):
    """Keeps to its last prey until it has gone without for a while."""

    def __init__(self, *args, **kwargs):
        super().__init__(*args, **kwargs)
        self.favourite = self.last_ate = None

    def notices(self, world, link):
        if self.last_ate is not None and world.now - self.last_ate > 0.5:
            self.favourite = None
        return not self.favourite or link.prey_name == self.favourite

    def finish_meal(self, world, link):
        self.favourite, self.last_ate = link.prey_name, world.now
        abm.Predator.finish_meal(self, world, link)


class Counter(abm.Predator):
    """Learns what each prey is worth (Rescorla and Wagner's rule)."""

    def __init__(self, model, rate=0.2):
        super().__init__(model)
        self.rate = rate
        self.worth = {"aphid": 1, "mite": 1}
        self.meals = {}
        self.recent = [0] * 3

    def decides_to_attack(self, world, link):
        best = 0
        for name in ("aphid", "mite"):
            best = max(best, self.worth[name])
        return link.prey not in self.meals or world.chance(self.worth[link.prey_name] / best)

    def finish_meal(self, world, link):
        self.meals[link.prey] = self.meals.get(link.prey, 0) + 1
        self.recent[self.meals[link.prey] % len(self.recent)] = link.energy
        self.worth[link.prey_name] += self.rate * (self.recent[-1] - self.worth[link.prey_name])
        super().finish_meal(world, link)


@dataclass
class Climate:
    day: float = 2
    warmth: float = 0.6


CLIMATE = Climate()
ACTIVE_AT_NIGHT = {"aphid": 0.1, "mite": 0.9}


def sigmoid(x, steepness=4):
    return 1 / (1 + math.exp(-steepness * x))


class Diurnal(abm.Predator):
    def notices(self, world, link):
        if world.now % CLIMATE.day > 1:
            return world.chance(ACTIVE_AT_NIGHT[link.prey_name])
        return world.chance(probability=sigmoid(math.sin(math.pi * world.now), steepness=CLIMATE.warmth))


class Morphs(abm.Predator):
    """Every other individual is a specialist. Its private and unlucky names are its own."""

    gain = until = captures = 0

    def on_birth(self, world, parent):
        self.__kind = "specialist" if self.unique_id % 2 else "generalist"
        self.generation = parent.generation + 1 if parent else 0

    def notices(self, world, link):
        self.gain += link.energy
        self.captures += 1
        return (
            self.__kind != "specialist" or link.prey_name in ["aphid"] or self.captures // 3 > self.generation
        )

    def on_death(self, world, fate):
        if fate == "starved" and self.activity == "searching" and self.species_name == "hunter":
            world.uniform()  # which shows in all that follows


class Diarist(abm.Predator):
    def __init__(self, model):
        super().__init__(model)
        self.diary = []

    def finish_meal(self, world, link):
        self.diary.append(link.prey_name)


class Sociable(abm.Predator):
    def decides_to_leave(self, world):
        return len(self.cell.agents) < 3


COMPILED = (Cautious, Learner, CautiousLearner, Hungry, Restless, Bold, Faithful, Counter, Diurnal, Morphs)
