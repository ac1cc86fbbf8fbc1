"""The parameters of the optional behaviours. Their rules are in abm/simulation/behaviours."""

from typing import Literal, Self

from pydantic import model_validator

from abm.scenario import limits
from abm.scenario.fields import AREA_PER_TIME, NO_UNIT, PER_TIME, SIZE, TIME, Key
from abm.scenario.values import (
    Amount,
    AtLeastOne,
    Brood,
    Factor,
    Flag,
    Name,
    Part,
    Positive,
    Probability,
    Spread,
    only_for_rule,
)


class Choice(Part):
    rule: Literal["take_all", "last_meal", "familiar_in_sight", "optimal_diet"] = Key(
        "`take_all` attacks every prey. `last_meal` favours the kind last eaten. `familiar_in_sight` turns "
        "to that kind if one is in sight. `optimal_diet` attacks a prey whose energy over handling time is "
        "at least its own rate of gain so far",
        default="take_all",
    )
    switch_probability: Probability | None = Key(
        "Needed by `last_meal`: the chance of attacking a kind other than the last eaten", default=None
    )
    glance: Amount | None = Key(
        "Needed by `familiar_in_sight`: a glance shows what this much searching would find. It costs no time",
        default=None,
        unit=TIME,
    )
    memory: Positive | None = Key(
        "For `optimal_diet`: the time constant with which experience fades. Without it, all of life counts "
        "alike",
        default=None,
        unit=TIME,
    )
    cost_of_death: Amount | None = Key(
        "For `optimal_diet`: `danger` times this is taken off each attack's gain", default=None, unit="energy"
    )

    @model_validator(mode="after")
    def _keys_fit_the_rule(self) -> Self:
        if self.rule == "last_meal":
            only_for_rule(self, self.rule, ("switch_probability",), required=("switch_probability",))
        elif self.rule == "familiar_in_sight":
            only_for_rule(self, self.rule, ("glance",), required=("glance",))
        elif self.rule == "optimal_diet":
            only_for_rule(self, self.rule, ("memory", "cost_of_death"))
        else:
            only_for_rule(self, self.rule, ())
        return self


class Leaving(Part):
    rule: Literal["marginal_value", "fixed_time", "giving_up_time"] = Key(
        "`marginal_value` leaves when the patch's yield falls below its lifetime rate, `fixed_time` at "
        "`time` after arriving, and `giving_up_time` after searching that long in vain"
    )
    time: Positive | None = Key(
        "Needed by `fixed_time` and `giving_up_time`: the length of the stay, or of the vain search",
        default=None,
        unit=TIME,
    )
    senses_yield: Flag | None = Key(
        "For `marginal_value`: whether it knows the patch's true yield. If not, it uses a running mean of "
        "its own searches",
        default=None,
        if_absent="true",
    )

    @model_validator(mode="after")
    def _keys_fit_the_rule(self) -> Self:
        if self.rule == "marginal_value":
            only_for_rule(self, self.rule, ("senses_yield",))
        else:
            only_for_rule(self, self.rule, ("time",), required=("time",))
        return self


class Gut(Part):
    capacity: AtLeastOne = Key("How many prey the gut holds", unit="prey")
    emptying_rate: Positive = Key("Prey pass through one at a time, at this rate", unit=PER_TIME)


class SearchImage(Part):
    duration: Amount = Key("The time spent searching after a meal in which it sees every prey", unit=TIME)
    naive_detection: Probability = Key("The chance of seeing a prey at any other time")


class Practice(Part):
    duration: Amount = Key("The time spent searching after a meal for which practice lasts", unit=TIME)
    handling_factor: Probability = Key("Multiplies the handling time of a prey caught within that time")


class Interference(Part):
    meeting_rate: Amount = Key(
        "Each pair of searchers in a patch meets at meeting_rate/area", unit=AREA_PER_TIME
    )
    time_lost: Positive = Key("What a meeting costs each of the two", unit=TIME)


class Sieve(Part):
    hole_size: Positive = Key(
        "The median hole. A prey is held if it is larger than the hole that it meets", unit=SIZE
    )
    hole_spread: Spread = Key(
        "The standard deviation of the logarithm of the hole's size", default=0, unit=NO_UNIT
    )
    largest_size: Positive | None = Key(
        "The median of the largest prey that it can handle", default=None, unit=SIZE
    )
    largest_spread: Spread = Key(
        "The standard deviation of the logarithm of that largest size", default=0, unit=NO_UNIT
    )


class Pilot(Part):
    prey: Name = Key("The pilot species, which the predator must also eat")
    boost: Factor = Key("Multiplies the attack rate after a meal of the pilot", unit=NO_UNIT)


class Variation(Part):
    attack_cv: Spread = Key(
        "The coefficient of variation of attack rates between individuals",
        default=0,
        unit=NO_UNIT,
        label="attack CV",
    )
    handling_cv: Spread = Key(
        "The coefficient of variation of mean handling times between individuals",
        default=0,
        unit=NO_UNIT,
        label="handling CV",
    )


class Reserves(Part):
    initial: Positive = Key("What the store starts with", unit="energy")
    maintenance: Amount = Key("The steady drain on the store", unit="energy per {time}")
    offspring_cost: Positive | None = Key(
        "Each such amount above `initial` becomes one offspring. Without it, meals give no young",
        default=None,
        unit="energy",
    )
    share_to_young: Probability | None = Key(
        "A newborn takes this share of its parent's store, after any `offspring_cost`, and starts with that "
        "in place of `initial`",
        default=None,
    )

    @model_validator(mode="after")
    def _both_keep_something(self) -> Self:
        if self.share_to_young in (0, 1):
            raise ValueError("share_to_young should lie between 0 and 1, or parent or young starves at once")
        return self

    def check_meal(self, energy: float) -> None:
        if self.offspring_cost and energy > limits.BROOD * self.offspring_cost:
            raise ValueError(f"one meal would pay for more than {limits.BROOD:,} offspring")


class Trait(Part):
    start: Probability = Key("The trait of those without a parent: founders, immigrants and the introduced")
    start_sd: Spread = Key(
        "The standard deviation of a normal step from `start`", default=0, unit=NO_UNIT, label="start SD"
    )
    mutation: Spread = Key(
        "The standard deviation of the normal step from a parent's trait to its young's. Steps are "
        "reflected at 0 and 1",
        default=0,
        unit=NO_UNIT,
    )


class TradeOff(Part):
    best_at: Probability = Key("The trait at which the attack rate is `attack_rate`")
    power: Positive = Key(
        "Between prey that are best at 0 and at 1, the trade-off is weak below 1 and strong above it",
        default=1,
        unit=NO_UNIT,
    )


class Drift(Part):
    share: Probability = Key("The share of the dispersers that go to any patch at random")
    survival: Probability = Key("The share of those that land", default=1)


class Generations(Part):
    length: Positive = Key("The time from one generation to the next", unit=TIME)
    offspring: Brood = Key(
        "The mean number of young that an adult leaves as it dies", default=0, unit="offspring each"
    )


class Change(Part):
    into: Name = Key("The species that it becomes")
    rate: Amount = Key("The rate of the change per head", unit=PER_TIME, unit_varies_with="contact")
    contact: Name | None = Key(
        "Multiplies `rate` by the density of this species, so that `rate` is an area per time", default=None
    )
