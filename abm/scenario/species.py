"""A species, and its links to what it eats."""

from collections.abc import Iterator
from typing import Self

from pydantic import model_validator

from abm.scenario import behaviours
from abm.scenario.arena import LENGTH, Movement
from abm.scenario.fields import AREA_PER_TIME, NO_UNIT, PER_TIME, SIZE, TIME, Key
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

# A behaviour, one of its keys, and the value of that key which turns the whole behaviour off.
OFF = (
    ("choice", "switch_probability", 1),
    ("choice", "glance", 0),
    ("search_image", "naive_detection", 1),
    ("practice", "duration", 0),
    ("practice", "handling_factor", 1),
    ("interference", "meeting_rate", 0),
)


class Link(Part):
    """How one species feeds on another: in Holling's (a, h), or in Legović's (v, k)."""

    attack_rate: Amount | None = Key(
        "Holling's a. Encounters come at attack_rate × count/area",
        default=None,
        unit=AREA_PER_TIME,
        seasonal=True,
        unit_varies_with="hill_exponent",
        if_absent="required",
    )
    handling_time: Amount | None = Key(
        "Holling's h: the mean time spent on each prey",
        default=None,
        unit=TIME,
        seasonal=True,
        if_absent="required",
    )
    max_rate: Positive | None = Key(
        "Legović's v, the highest feeding rate. With `half_saturation`, it replaces `attack_rate` and "
        "`handling_time`",
        default=None,
        unit=PER_TIME,
        seasonal=True,
    )
    half_saturation: Positive | None = Key(
        "Legović's k, the density at which feeding is half of `max_rate`",
        default=None,
        unit="per area",
        seasonal=True,
        unit_varies_with="hill_exponent",
    )
    detection_radius: Positive | None = Key(
        "In an [arena](arenas.md), in place of `attack_rate`: a prey is met when it comes this near",
        default=None,
        unit=LENGTH,
    )
    capture_probability: Probability = Key(
        "The chance that an attack captures the prey. A failure costs no time", default=1, seasonal=True
    )
    handling_cv: Spread = Key(
        "The coefficient of variation of handling times: 0 is fixed, 1 exponential, anything else gamma",
        default=0,
        unit=NO_UNIT,
        label="handling CV",
    )
    conversion: Brood = Key(
        "Expected offspring per prey, born as handling ends",
        default=0,
        unit="offspring per prey",
        seasonal=True,
    )
    energy: Amount = Key("The worth of one prey", default=1, unit="energy", seasonal=True)
    preference: Probability = Key("The chance of attacking a prey that is met", default=1, seasonal=True)
    taste: Probability = Key(
        "The chance of swallowing a captured prey. One that is spat out is unharmed, and costs no time",
        default=1,
        seasonal=True,
    )
    danger: Probability = Key("The chance that an attack kills the attacker", default=0, seasonal=True)
    hill_exponent: Exponent = Key(
        "Imposes encounters at attack_rate × densityⁿ", default=1, unit=NO_UNIT, label="Hill exponent"
    )
    pilot: behaviours.Pilot | None = Key(
        "Another prey, a meal of which raises the attack rate on this one until the next meal", default=None
    )
    trade_off: behaviours.TradeOff | None = Key(
        "Multiplies the attack rate by (1 − distance)^`power`, where the distance is from the predator's "
        "`trait` to `best_at`",
        default=None,
    )
    remains: dict[Name, Brood] | None = Key(
        "`{ NAME = n }`: each capture leaves n of that species on average, such as a grazed plant",
        default=None,
        unit="per capture",
    )

    @model_validator(mode="after")
    def _one_whole_pair(self) -> Self:
        holling = {"attack_rate": self.attack_rate, "handling_time": self.handling_time}
        if self.detection_radius:
            del holling["attack_rate"]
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
        if self.max_rate:
            return 1 / self.max_rate
        return self.handling_time or 0.0


class Foraging(Part):
    """The behaviours that mean something only for a species that eats."""

    choice: behaviours.Choice | None = Key("How it decides which prey to attack", default=None)
    gut: behaviours.Gut | None = Key("A gut that stops the search when it is full", default=None)
    search_image: behaviours.SearchImage | None = Key(
        "It sees prey better for a while after a meal", default=None
    )
    practice: behaviours.Practice | None = Key(
        "It handles prey faster for a while after a meal", default=None
    )
    bout_length: Positive | None = Key(
        "Life is cut into bouts of this length. After a capture it rests until the next bout",
        default=None,
        unit=TIME,
    )
    interference: behaviours.Interference | None = Key(
        "Searchers lose time on meeting each other", default=None
    )
    sieve: behaviours.Sieve | None = Key(
        "The chance of capture follows from each prey's `size`", default=None
    )
    leaving: behaviours.Leaving | None = Key("Its own rule for leaving a patch", default=None)
    variation: behaviours.Variation | None = Key(
        "Individuals differ for life, by lognormal factors of mean 1 that are not inherited", default=None
    )
    reserves: behaviours.Reserves | None = Key(
        "A store, to which each meal adds the link's `energy`. An empty store is death", default=None
    )
    starvation_time: Positive | None = Key("It dies after this long without a meal", default=None, unit=TIME)
    trait: behaviours.Trait | None = Key(
        "A [heritable](individuals.md#heredity) number from 0 to 1, which acts through a link's `trade_off`",
        default=None,
    )


class Life(Part):
    """How any species is born, dies, moves and hides."""

    count: Count | None = Key(
        "The total at the start, dealt evenly over the patches that are not barren",
        default=None,
        unit="individuals",
        seasonal=True,
        if_absent="required",
    )
    counts: tuple[tuple[Count, ...], ...] | None = Key(
        "Instead of `count`, the number in each patch, row by row: `[[2, 38]]`",
        default=None,
        unit="individuals",
        seasonal=True,
    )
    birth_rate: Amount = Key("Births per head, whatever it is doing", default=0, unit=PER_TIME, seasonal=True)
    death_rate: Amount = Key("Deaths per head, whatever it is doing", default=0, unit=PER_TIME, seasonal=True)
    harvest_rate: Amount = Key(
        "Further deaths per head, outside the formula of `carrying_capacity`. Their fate is `harvested`",
        default=0,
        unit=PER_TIME,
        seasonal=True,
    )
    lifespan: Positive | None = Key(
        "It dies at this age, and so lives as individuals. Founders and immigrants start at age 0",
        default=None,
        unit=TIME,
    )
    carrying_capacity: Positive | None = Key(
        "K. Adds (`birth_rate` − `death_rate`)(N − 1)/K deaths per head, if that is positive. So a higher "
        "`death_rate` [does not lower the stock](notices.md#keys-that-surprise)",
        default=None,
        unit="per patch",
        seasonal=True,
    )
    immigration_rate: Amount = Key(
        "Arrivals from outside the landscape", default=0, unit="per patch per {time}", seasonal=True
    )
    dispersal_rate: Amount = Key(
        "Attempts per head to step to one of four neighbours. A move towards an edge fails, which keeps an "
        "even spread even. Individuals leave only while searching",
        default=0,
        unit=PER_TIME,
        seasonal=True,
    )
    refuge_number: Count = Key(
        "Only max(0, N − `refuge_number`) can be met", default=0, unit="per patch", seasonal=True
    )
    refuge_fraction: Probability = Key(
        "The share of those beyond `refuge_number` that cannot be met at any moment", default=0, seasonal=True
    )
    size: Positive | None = Key("Body size, for a sieve and for figures", default=None, unit=SIZE)
    drift: behaviours.Drift | None = Key(
        "Long-distance dispersal from a launch post, over all barriers", default=None
    )
    travel_time: Amount = Key(
        "The length of a journey. A traveller is on no patch, and can neither eat nor be eaten; only "
        "`death_rate` applies to it",
        default=0,
        unit=TIME,
    )
    travel_mortality: Probability = Key(
        "The chance of dying on each journey. Every drift and every departure by a `leaving` rule is a "
        "journey, even if it ends where it began. A disperser stopped by an edge or a barrier makes none",
        default=0,
    )
    hatching_time: Amount = Key(
        "Offspring are eggs for this long. Eggs are not counted, and cannot die", default=0, unit=TIME
    )
    offspring: Name | None = Key("The species that its young belong to", default=None, if_absent="itself")
    generations: behaviours.Generations | None = Key(
        "Discrete generations: the adults all die at once, and all the young born meanwhile emerge together",
        default=None,
    )
    competition: dict[Name, Amount] | None = Key(
        "`{ NAME = c }` adds c × the density of that species to its death rate. The rival may be itself",
        default=None,
        unit=AREA_PER_TIME,
    )
    changes: tuple[behaviours.Change, ...] | None = Key(
        "A list of ways in which a member turns into another species", default=None
    )


class Species(Movement, Foraging, Life):
    eats: dict[Name, Link] = Key("A link for each species that it eats", default={}, entry="PREY")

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
        if self.generations and (self.trait or self.shares_reserves):
            key = "trait" if self.trait else "reserves.share_to_young"
            raise ValueError(f"{key} cannot be used with generations, whose young have no known parent")
        for prey, link in self.eats.items():
            if link.trade_off and not self.trait:
                raise ValueError(f"the trade_off for '{prey}' needs a trait, such as {{ start = 0.5 }}")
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
    def switched_off(self) -> set[str]:
        """The keys that are given, but with values that do nothing, as in the control of a sweep."""
        keys = {name for name, key, off in OFF if getattr(getattr(self, name), key, None) == off}
        is_at_work = {
            "choice": self.choice_rule != "take_all",
            "variation": self.variation and (self.variation.attack_cv or self.variation.handling_cv),
            "trait": any(link.trade_off for link in self.eats.values()),
            "competition": any((self.competition or {}).values()),
            "changes": any(change.rate for change in self.changes or ()),
        }
        return keys | {
            key for key, works in is_at_work.items() if getattr(self, key) is not None and not works
        }

    @property
    def choice_rule(self) -> str:
        return self.choice.rule if self.choice else "take_all"

    @property
    def is_individual(self) -> bool:
        """Whether each member has a state of its own; otherwise a count per patch is exact."""
        is_in_arena = self.speed is not None
        return bool(is_in_arena or self.eats or self.travel_time or self.hatching_time or self.lifespan)

    @property
    def shares_reserves(self) -> bool:
        return bool(self.reserves and self.reserves.share_to_young)

    @property
    def breeds_from_reserves(self) -> bool:
        return bool(self.reserves and self.reserves.offspring_cost)

    @property
    def total(self) -> int:
        """The number at the start, over all patches."""
        if self.counts is not None:
            return sum(map(sum, self.counts))
        return self.count or 0

    @property
    def breeds(self) -> bool:
        return self.has_young or self.generations is not None

    @property
    def has_young(self) -> bool:
        """Whether it breeds, leaving aside generations that end without offspring."""
        converts = any(link.conversion for link in self.eats.values())
        leaves_young = self.generations and self.generations.offspring
        return bool(self.birth_rate or converts or self.breeds_from_reserves or leaves_young)

    @property
    def comes_or_goes(self) -> bool:
        """Whether it can immigrate, or be lost other than to a predator."""
        crowds = self.birth_rate and self.carrying_capacity
        perishes = self.travel_mortality or (self.drift and self.drift.survival < 1)
        starves = self.starvation_time or (self.reserves and self.reserves.maintenance)
        risks = any(link.danger for link in self.eats.values())
        turns_over = self.generations or self.competition or self.changes
        dies = self.death_rate or self.harvest_rate or self.lifespan
        return any((dies, self.immigration_rate, crowds, perishes, starves, risks, turns_over))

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
