"""An open arena, in which animals have positions, and the keys of their movement."""

import math
from typing import Any, Literal, Self

from pydantic import model_validator

from abm.scenario.fields import NO_UNIT, TIME, Key
from abm.scenario.values import Amount, AtLeastOne, Flag, Part, Positive

LENGTH = "length"


class Arena(Part):
    shape: Literal["torus", "square", "dish"] = Key(
        "A `torus` is a square whose opposite edges are joined. The walls of a `square` and of a round "
        "`dish` reflect",
        default="torus",
    )
    size: Positive = Key("The side, or the dish's diameter", unit=LENGTH)
    put_back: Literal["anywhere", "in_place"] = Key(
        "With `replace_prey`: an eaten prey is put back `anywhere`, at a random place, or `in_place`, which "
        "leaves it undisturbed",
        default="anywhere",
    )
    attack_within_reach: Flag = Key(
        "A predator that starts to search also tries each prey already within its reach, nearest first. "
        "Otherwise it meets a prey only as that enters its reach",
        default=False,
    )
    refuge_radius: Amount = Key(
        "The radius of a round refuge at the centre. Species that eat turn back at its edge, and prey "
        "inside it cannot be met",
        default=0,
        unit=LENGTH,
    )

    @model_validator(mode="after")
    def _refuge_fits(self) -> Self:
        if self.refuge_radius > 0.45 * self.size:
            raise ValueError(
                f"refuge_radius should be at most {0.45 * self.size:g}, which is 0.45 of size, to leave "
                "predators a way round"
            )
        return self

    @property
    def area(self) -> float:
        return self.size**2 * (math.pi / 4 if self.shape == "dish" else 1)

    @property
    def refuge_area(self) -> float:
        return math.pi * self.refuge_radius**2


class Clumps(Part):
    number: AtLeastOne = Key(
        "How many clumps there are. Their centres are drawn afresh for each replicate", unit=NO_UNIT
    )
    spread: Positive = Key("The standard deviation of a member's distance along each axis", unit=LENGTH)


class AreaRestrictedSearch(Part):
    run_length: Positive = Key("The mean length of a straight run after a meal", unit=LENGTH)
    duration: Positive = Key("How much searching time that lasts", unit=TIME)


class Movement(Part):
    """How a species moves in an arena, and where it starts."""

    speed: Amount | None = Key(
        "Its speed while it searches. It stands still while it does anything else",
        default=None,
        unit="length per {time}",
        if_absent="0",
    )
    run_length: Positive | None = Key(
        "The mean of the exponential length of a straight run. The next run has a random heading",
        default=None,
        unit=LENGTH,
        if_absent="required if it moves",
    )
    wall_time: Amount | None = Key(
        "The mean of the exponential time for which it follows a wall that it has met",
        default=None,
        unit=TIME,
        if_absent="0",
    )
    area_restricted_search: AreaRestrictedSearch | None = Key(
        "Its runs change length for a while after each meal", default=None
    )
    clumps: Clumps | None = Key(
        "Members are placed in normal clumps, and not uniformly at random", default=None
    )


def mean_relative_speed(first: Any, second: Any) -> Any:
    """w = (2/π)(u + v) E(4uv/(u + v)²) for independent uniform headings (Hutchinson and Waser 2007).

    E is the complete elliptic integral of the second kind. The speeds may be arrays.
    """
    import numpy as np  # here, so that a bad file is refused without waiting for them
    from scipy.special import ellipe

    total = first + second
    parameter = 4 * first * second / np.where(total > 0, total, 1) ** 2
    return 2 / math.pi * total * ellipe(np.minimum(parameter, 1))
