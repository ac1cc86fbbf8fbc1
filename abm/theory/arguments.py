"""What each argument of a public function of the theory may be, and how it is read."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from abm.errors import InputError
from abm.scenario import Scenario

MAX_TERMS = 10**7  # of a sum with a term for each individual, which keeps it within memory

# Takes an argument's name and value, and gives the value to use or raises InputError.
Reader = Callable[[str, Any], Any]


@dataclass(frozen=True)
class Numbers:
    """A number or an array of numbers. By default they are finite and not negative.

    `layout` matters where the last axis runs over the prey: an argument may differ between the
    prey ("each"), be common to all of them ("common"), run over the rows ("rows"), or have both
    of its last axes run over the prey ("square").
    """

    lowest: float = 0
    highest: float = math.inf
    is_positive: bool = False
    is_whole: bool = False
    allows_infinity: bool = False
    allows_nan: bool = False
    allows_booleans: bool = False
    layout: Literal["each", "common", "rows", "square"] = "each"

    def but(self, **changes: Any) -> "Numbers":
        return replace(self, **changes)

    def read(self, name: str, value: Any) -> NDArray[np.float64]:
        """The value as an array of floats."""
        array = _as_floats(name, value, self.allows_booleans)
        faults = {
            "cannot be missing (NaN)": np.isnan(array) & (not self.allows_nan),
            "must be more than 0": (array <= 0) & self.is_positive,
            f"must be at least {self.lowest:,}": array < self.lowest,
            f"must be at most {self.highest:,}": array > self.highest,
            "must be finite": np.isinf(array) & (not self.allows_infinity),
            "must be a whole number": (array > np.floor(array)) & self.is_whole,
        }
        for demand, is_faulty in faults.items():
            if is_faulty.any():
                place = np.argwhere(is_faulty)[0].tolist()
                raise InputError(f"{name}{place or ''} is {array[tuple(place)]:.15g}, but it {demand}.")
        return array

    def single(self, name: str, value: Any) -> float:
        """A reader for an argument that takes no array."""
        array = self.read(name, value)
        if array.ndim:
            raise InputError(f"{name} must be a single number, not a list or a table.")
        return self.plain(array)

    def plain(self, number: Any) -> float:
        if self.is_whole and math.isfinite(number):
            return int(number)
        return float(number)


AMOUNT = Numbers()
POSITIVE = Numbers(is_positive=True)
UNLIMITED = Numbers(allows_infinity=True)
PROBABILITY = Numbers(highest=1)
COUNT = Numbers(is_whole=True, highest=MAX_TERMS)
COMMON = Numbers(layout="common")


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, int | np.integer | np.bool_) or value not in (0, 1):
        raise InputError(f"{name} is {value!r:.40}, but it must be True or False.")
    return bool(value)


def a_scenario(name: str, value: Any) -> Scenario:
    if not isinstance(value, Scenario):
        raise InputError(f"{name} is {value!r:.40}, but it must be a Scenario, as from abm.load_scenario.")
    return value


def rising_times(name: str, value: Any) -> NDArray[np.float64]:
    times = AMOUNT.read(name, value)
    if times.ndim != 1 or not times.size or (np.diff(times) <= 0).any():
        raise InputError(f"{name} must be a list of one or more times, each later than the one before.")
    return times


def _as_floats(name: str, value: Any, allows_booleans: bool) -> NDArray[np.float64]:
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths.") from None
    if array.dtype.kind in "iuf" or (array.dtype.kind == "b" and allows_booleans):
        floats = array.astype(float)
    elif array.dtype.kind == "O":
        floats = np.array([_as_float(name, item) for item in array.flat]).reshape(array.shape)
    else:
        raise InputError(f"{name} is {_briefly(value)}, but it must be a number or numbers.")
    if np.ma.is_masked(value):
        floats[np.ma.getmaskarray(value)] = np.nan
    return floats


def _as_float(name: str, item: Any) -> float:
    if item is None or type(item).__name__ == "NAType":  # pandas's NA, without the cost of importing it
        return math.nan
    if not isinstance(item, Real | Decimal):
        raise InputError(f"{name} holds {_briefly(item)}, but it must be a number or numbers.")
    return float(item)


def _briefly(value: Any) -> str:
    return " ".join(repr(value).split())[:40]
