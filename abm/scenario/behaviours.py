"""The parameters of the optional behaviours. Their rules are in abm/simulation/behaviours."""

from typing import Literal, Self

from pydantic import model_validator

from abm.scenario import limits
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
    rule: Literal["take_all", "last_meal", "optimal_diet"] = "take_all"
    switch_probability: Probability | None = None
    memory: Positive | None = None
    cost_of_death: Amount | None = None

    @model_validator(mode="after")
    def _keys_fit_the_rule(self) -> Self:
        needed = ("switch_probability",) if self.rule == "last_meal" else ()
        optional = ("memory", "cost_of_death") if self.rule == "optimal_diet" else ()
        only_for_rule(self, self.rule, needed + optional, needed)
        return self


class Leaving(Part):
    rule: Literal["marginal_value", "fixed_time", "giving_up_time"]
    time: Positive | None = None
    senses_yield: Flag | None = None

    @model_validator(mode="after")
    def _keys_fit_the_rule(self) -> Self:
        if self.rule == "marginal_value":
            only_for_rule(self, self.rule, ("senses_yield",))
        else:
            only_for_rule(self, self.rule, ("time",), ("time",))
        return self


class Gut(Part):
    capacity: AtLeastOne
    emptying_rate: Positive


class SearchImage(Part):
    duration: Amount
    naive_detection: Probability


class Practice(Part):
    duration: Amount
    handling_factor: Probability


class Interference(Part):
    meeting_rate: Amount
    time_lost: Positive


class Sieve(Part):
    hole_size: Positive
    hole_spread: Spread = 0
    largest_size: Positive | None = None
    largest_spread: Spread = 0


class Pilot(Part):
    prey: Name
    boost: Factor


class Variation(Part):
    attack_cv: Spread = 0
    handling_cv: Spread = 0


class Reserves(Part):
    initial: Positive
    maintenance: Amount
    offspring_cost: Positive

    def check_meal(self, energy: float) -> None:
        if energy > limits.BROOD * self.offspring_cost:
            raise ValueError(f"one meal would pay for more than {limits.BROOD:,} offspring")


class Drift(Part):
    share: Probability
    survival: Probability = 1


class Generations(Part):
    length: Positive
    offspring: Brood = 0


class Change(Part):
    into: Name
    rate: Amount
    contact: Name | None = None
