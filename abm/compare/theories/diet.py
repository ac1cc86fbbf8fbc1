"""What theory needs to know about one predator species, and which textbook assumptions its setting breaks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from abm import theory
from abm.scenario import Link, Scenario, Species
from abm.theory.single_prey import Floats


def eaters(scenario: Scenario) -> dict[str, tuple[int, slice]]:
    """For each species that eats: its number, and where its links are among `scenario.pairs`."""
    found, first = {}, 0
    for number, (name, species) in enumerate(scenario.community.items()):
        if species.eats:
            found[name] = number, slice(first, first + len(species.eats))
        first += len(species.eats)
    return found


@dataclass(frozen=True)
class Diet:
    """Arrays run over the predator's prey, and those with two axes over the patches first."""

    scenario: Scenario
    predator: str
    year: Scenario | None = None  # the whole, if `scenario` is one of its seasons

    @property
    def is_seasonal(self) -> bool:
        """Whether it inherits the state that other seasons leave, and so has no start of its own."""
        return self.year is not None

    @property
    def whole(self) -> Scenario:
        return self.year or self.scenario

    def _changes_patch(self, name: str) -> bool:
        disperses = any(season.community[name].dispersal_rate for season in self.whole.seasons)
        return bool(self.scenario.community[name].leaving or (disperses and len(self.areas) > 1))

    @property
    def species(self) -> Species:
        return self.scenario.community[self.predator]

    @property
    def links(self) -> list[Link]:
        return list(self.species.eats.values())

    @property
    def prey(self) -> list[Species]:
        return [self.scenario.community[name] for name in self.species.eats]

    def of_links(self, key: str) -> Floats:
        return np.array([getattr(link, key) for link in self.links], dtype=float)

    @cached_property
    def handling(self) -> Floats:
        return self.of_links("handling")

    @cached_property
    def success(self) -> Floats:
        """The chance that an attack ends in a meal."""
        chance = self.of_links("capture_probability") * self.of_links("taste") * (1 - self.of_links("danger"))
        if self.species.sieve:
            sizes = [prey.size or 0 for prey in self.prey]
            chance *= theory.sieve_retention(sizes, **self.species.sieve.model_dump())
        return chance

    @cached_property
    def attack(self) -> Floats:
        """aφ, before any choice."""
        return self.of_links("attack") * self.success

    @cached_property
    def areas(self) -> Floats:
        return np.array(self.scenario.landscape.per_patch("area"), dtype=float)[:, None]

    @cached_property
    def counts(self) -> Floats:
        """The prey at the start."""
        return np.column_stack([self.scenario.landscape.deal(prey) for prey in self.prey]).astype(float)

    @cached_property
    def predators(self) -> Floats:
        """The predators in each patch at the start."""
        return self.scenario.landscape.deal(self.species).astype(float)

    @cached_property
    def refuges(self) -> tuple[Floats, Floats]:
        """The number and the fraction that cannot be met. A cannibal cannot meet itself."""
        landscape, sheltered = self.scenario.landscape, [not prey.eats for prey in self.prey]
        own = [
            self.scenario.community[name].refuge_number + (name == self.predator)
            for name in self.species.eats
        ]
        number = own + np.outer(landscape.per_patch("refuge_number"), sheltered)
        open_share = np.array([1 - prey.refuge_fraction for prey in self.prey])
        return number, 1 - open_share * (1 - np.outer(landscape.per_patch("refuge_fraction"), sheltered))

    def effective_density(self, density: Floats) -> Floats:
        """Density as the attack rate multiplies it: raised to any imposed Hill exponent."""
        return density ** self.of_links("hill_exponent")

    @cached_property
    def exposed(self) -> Floats:
        """The density that can be met at the start."""
        return theory.exposed(self.counts, *self.refuges) / self.areas

    @cached_property
    def mean_exposed(self) -> Floats:
        return (self.exposed * self.areas).sum(axis=0) / self.areas.sum()

    @cached_property
    def captures(self) -> Floats:
        """λ at the mean density, with any constant preference."""
        return self.attack * self.of_links("preference") * self.effective_density(self.mean_exposed)

    @cached_property
    def behaviours(self) -> list[str]:
        """Those that change the feeding rate, other than through the chance of capture or of death."""
        keys = [key for key in self.species.behaviours if key not in ("sieve", "reserves", "starvation_time")]
        if "trait" in self.species.switched_off:
            keys.remove("trait")
        if self.prey_vary:  # among constant prey a behaviour's own theory covers the values that turn it off
            is_alone = self.predators_are_fixed and self.species.total == 1
            idle = self.species.switched_off | ({"interference"} if is_alone else set())
            keys = [key for key in keys if key not in idle]
        keys = [self.species.choice_rule if key == "choice" else key for key in keys]
        if len(self.links) == 1:  # there is nothing to switch to
            keys = [key for key in keys if key not in ("last_meal", "familiar_in_sight")]
        if any(link.pilot for link in self.links):
            keys.append("pilot")
        return keys

    @cached_property
    def is_even(self) -> bool:
        return bool(np.allclose(self.exposed, self.exposed[0], rtol=1e-12, atol=0))

    @property
    def moves(self) -> bool:
        """Whether predators change patch, or spend time trying."""
        return self._changes_patch(self.predator)

    @cached_property
    def prey_change(self) -> str:
        """Why the prey's numbers change, other than by being eaten; empty if they do not."""
        for name, prey in zip(self.species.eats, self.prey, strict=True):
            if name in self.whole.changing:
                return f"the number of {name} changes"
            if self._changes_patch(name) and (len(self.areas) > 1 or prey.travel_time):
                return f"{name} moves between patches"
        return ""

    @cached_property
    def prey_vary(self) -> str:
        """Why the prey's density is not constant; empty if it is."""
        return self.prey_change or ("" if self.scenario.run.replace_prey else "eaten prey are not replaced")

    @cached_property
    def predators_are_fixed(self) -> bool:
        is_eaten = any(pair.prey == self.predator for pair in self.scenario.pairs)
        return self.predator not in self.whole.changing and (self.scenario.run.replace_prey or not is_eaten)

    @property
    def dies_of_diet(self) -> bool:
        """Whether what it eats bears on its survival, so that the survivors are not a fair sample."""
        risks = any(
            link.danger
            for season in self.whole.seasons
            for link in season.community[self.predator].eats.values()
        )
        return bool(risks or self.species.reserves or self.species.starvation_time)
