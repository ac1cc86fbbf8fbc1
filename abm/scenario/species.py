"""A species, and its links to what it eats."""

from collections.abc import Iterator
from typing import Self

from pydantic import model_validator

from abm.scenario import behaviours
from abm.scenario.values import (
    Amount,
    Brood,
    Count,
    Exponent,
    Name,
    Part,
    Positive,
    Probability,
    Spread,
)


class Link(Part):
    """How one species feeds on another: in Holling's (a, h), or in Legović's (v, k)."""

    attack_rate: Amount | None = None
    handling_time: Amount | None = None
    max_rate: Positive | None = None
    half_saturation: Positive | None = None
    capture_probability: Probability = 1
    handling_cv: Spread = 0
    conversion: Brood = 0
    energy: Amount = 1
    preference: Probability = 1
    taste: Probability = 1
    danger: Probability = 0
    hill_exponent: Exponent = 1
    pilot: behaviours.Pilot | None = None
    remains: dict[Name, Brood] | None = None

    @model_validator(mode="after")
    def _one_whole_pair(self) -> Self:
        holling = {"attack_rate": self.attack_rate, "handling_time": self.handling_time}
        legovic = {"max_rate": self.max_rate, "half_saturation": self.half_saturation}
        given = [pair for pair in (holling, legovic) if any(value is not None for value in pair.values())]
        if len(given) == 2:
            raise ValueError("give attack_rate and handling_time, or max_rate and half_saturation, not both")
        if missing := [key for key, value in (given or [holling])[0].items() if value is None]:
            raise ValueError(f"needs {' and '.join(missing)}")
        if self.max_rate and self.capture_probability == 0:
            raise ValueError("max_rate cannot be reached with a capture_probability of 0")
        return self

    @property
    def attack(self) -> float:
        """The attack rate, however the link was given: k = 1/(aφh)."""
        if self.max_rate and self.half_saturation:
            return self.max_rate / (self.half_saturation * self.capture_probability)
        return self.attack_rate or 0.0

    @property
    def handling(self) -> float:
        """The mean handling time, however the link was given: v = 1/h."""
        return 1 / self.max_rate if self.max_rate else self.handling_time or 0.0


class Foraging(Part):
    """The behaviours that mean something only for a species that eats."""

    choice: behaviours.Choice | None = None
    gut: behaviours.Gut | None = None
    search_image: behaviours.SearchImage | None = None
    practice: behaviours.Practice | None = None
    bout_length: Positive | None = None
    interference: behaviours.Interference | None = None
    sieve: behaviours.Sieve | None = None
    leaving: behaviours.Leaving | None = None
    variation: behaviours.Variation | None = None
    reserves: behaviours.Reserves | None = None
    starvation_time: Positive | None = None


class Life(Part):
    """How any species is born, dies, moves and hides."""

    count: Count | None = None
    counts: tuple[tuple[Count, ...], ...] | None = None
    birth_rate: Amount = 0
    death_rate: Amount = 0
    carrying_capacity: Positive | None = None
    immigration_rate: Amount = 0
    dispersal_rate: Amount = 0
    refuge_number: Count = 0
    refuge_fraction: Probability = 0
    size: Positive | None = None
    drift: behaviours.Drift | None = None
    travel_time: Amount = 0
    travel_mortality: Probability = 0
    hatching_time: Amount = 0
    offspring: Name | None = None
    generations: behaviours.Generations | None = None
    competition: dict[Name, Amount] | None = None
    changes: tuple[behaviours.Change, ...] | None = None


class Species(Foraging, Life):
    eats: dict[Name, Link] = {}  # noqa: RUF012 (pydantic copies defaults)

    @model_validator(mode="after")
    def _parts_fit_together(self) -> Self:
        if (self.count is None) == (self.counts is None):
            hint = ". Is its name misspelt in this heading?" if self.model_fields_set == {"eats"} else ""
            raise ValueError(f"needs count (or counts, patch by patch), and only one of the two{hint}")
        if not self.eats and self.behaviours:
            raise ValueError(f"'{self.behaviours[0]}' has no meaning for a species that eats nothing")
        if self.leaving and self.leaving.rule == "marginal_value" and not self.travel_time:
            raise ValueError("the marginal_value rule weighs a journey, so it needs a travel_time above 0")
        if self.generations and self.hatching_time:
            raise ValueError("hatching_time has no meaning with generations: the young wait for the next one")
        for link in self.eats.values():
            if self.reserves and link.conversion:
                raise ValueError("reserves and conversion would turn the same meal into offspring twice")
            if self.reserves:
                self.reserves.check_meal(link.energy)
        return self

    @property
    def behaviours(self) -> list[str]:
        """The keys of the foraging behaviours in use."""
        used = [key for key in Foraging.model_fields if getattr(self, key) is not None]
        return [key for key in used if key != "choice" or self.choice_rule != "take_all"]

    @property
    def choice_rule(self) -> str:
        return self.choice.rule if self.choice else "take_all"

    @property
    def is_individual(self) -> bool:
        """Whether each member has a state of its own; otherwise a count per patch is exact."""
        return bool(self.eats or self.travel_time or self.hatching_time)

    @property
    def total(self) -> int:
        return sum(map(sum, self.counts)) if self.counts is not None else self.count or 0

    @property
    def breeds(self) -> bool:
        return self.has_young or self.generations is not None

    @property
    def has_young(self) -> bool:
        """Whether it breeds, leaving aside generations that end without offspring."""
        converts = any(link.conversion for link in self.eats.values())
        leaves_young = self.generations and self.generations.offspring
        return bool(self.birth_rate or converts or self.reserves or leaves_young)

    @property
    def comes_or_goes(self) -> bool:
        """Whether it can immigrate, or be lost other than to a predator."""
        crowds = self.birth_rate and self.carrying_capacity
        perishes = self.travel_mortality or (self.drift and self.drift.survival < 1)
        starves = self.starvation_time or (self.reserves and self.reserves.maintenance)
        risks = any(link.danger for link in self.eats.values())
        turns_over = self.generations or self.competition or self.changes
        return any((self.death_rate, self.immigration_rate, crowds, perishes, starves, risks, turns_over))

    def mentions(self) -> Iterator[tuple[str, str]]:
        """Each other species that this one names, with the key that names it."""
        for prey, link in self.eats.items():
            yield "eats", prey
            yield from ((f"eats.{prey}.remains", name) for name in link.remains or ())
            if link.pilot:
                yield f"eats.{prey}.pilot.prey", link.pilot.prey
        yield from (("competition", name) for name in self.competition or ())
        for number, change in enumerate(self.changes or ()):
            yield f"changes.{number}.into", change.into
            if change.contact:
                yield f"changes.{number}.contact", change.contact
        if self.offspring:
            yield "offspring", self.offspring
