"""The moments at which a behaviour can have its say."""

from typing import ClassVar

from abm.scenario import Species
from abm.simulation.individual import Individual
from abm.simulation.state.rows import NEVER, Link
from abm.simulation.state.world import World


class Behaviour(Individual):
    """An optional part of a predator's biology. Its methods run with the predator as `self`.

    A behaviour overrides the hooks that it needs, and declares what each individual remembers as
    annotated fields. Its parameters are in `world.species[self.species]`, or in `link`. When
    several have a say, their factors multiply and their `on_...` hooks run in the order of BEHAVIOURS.
    """

    key: ClassVar[str]  # the species' key that turns it on
    activities: ClassVar[tuple[int, ...]] = ()  # those that it adds to the time budget

    @classmethod
    def applies_to(cls, species: Species) -> bool:
        return getattr(species, cls.key) is not None

    def detection_probability(self, world: World, link: Link) -> float:
        """The chance of noticing a prey that is met."""
        return 1.0

    def attack_probability(self, world: World, link: Link) -> float:
        """The chance of attacking a prey that is noticed."""
        return 1.0

    def retention_probability(self, world: World, link: Link) -> float:
        """The chance of holding a prey that is attacked."""
        return 1.0

    def handling_multiplier(self, world: World, link: Link) -> float:
        """A factor on this meal's handling time."""
        return 1.0

    def next_due(self, world: World) -> float:
        """When `on_alarm` should next be called."""
        return NEVER

    def on_birth(self, world: World) -> None:
        """Life begins."""

    def on_arrival(self, world: World) -> None:
        """It has reached a patch, or was born in one."""

    def on_search(self, world: World) -> None:
        """It is about to search, and may be switched to something else."""

    def on_attack(self, world: World, link: Link) -> None:
        """It attacks, with the outcome still open."""

    def on_capture(self, world: World, link: Link) -> None:
        """Handling begins."""

    def on_meal(self, world: World, link: Link) -> None:
        """Handling ends."""

    def on_alarm(self, world: World) -> None:
        """Some alarm has gone, not necessarily this behaviour's."""
