"""What an expression can stand for, and how all of Python's plain values are held in floats.

A field that starts at 0 may later hold 0.4, so whole numbers and truth values are floats too, which is exact
below LARGEST_WHOLE. None and texts are NaNs that carry a number in their spare bits (NaN boxing).
"""

from dataclasses import dataclass
from enum import Enum
from types import NoneType
from typing import Any

import numpy as np

LARGEST_WHOLE = 2.0**52
BOX = 0x7FFC << 48  # a quiet NaN that no arithmetic gives
UNSET, NONE, EMPTY_TEXT, FIRST_SPECIES = range(BOX, BOX + 4)  # other texts follow the species' names

Kinds = frozenset[type]
BOOL, INT, FLOAT, TEXT, NOTHING = (frozenset[type]([kind]) for kind in (bool, int, float, str, NoneType))
WHOLE, NUMBER = BOOL | INT, BOOL | INT | FLOAT

# By exact type, since a subclass of one of these could have arithmetic of its own.
PLAIN_TYPES: dict[type, Kinds] = {
    **{bool: BOOL, int: INT, float: FLOAT, str: TEXT, NoneType: NOTHING},
    **{np.int64: INT, np.float64: FLOAT, np.str_: TEXT},
}


class Refusal(Exception):
    """Why something cannot be compiled. The statement that it is in adds the `place`."""

    place = ""


class NoField(Refusal):
    """This may only follow from the refusal of the statement that sets the field."""


@dataclass(frozen=True)
class Value:
    """Known only in the run: the code that gives its float, and the types that it may have in Python."""

    code: str
    kinds: Kinds


@dataclass(frozen=True, eq=False)
class Constant:
    """An object that is known before the run: a literal, a global, a class's attribute or a function."""

    value: Any

    @property
    def is_plain(self) -> bool:
        return type(self.value) in PLAIN_TYPES


@dataclass(frozen=True)
class Animal:
    """`self`, or the `parent` of `on_birth`, which may be None."""

    subclass: type
    is_parent: bool = False

    @property
    def row(self) -> str:
        return "parent_row(world, argument)" if self.is_parent else "agent"


class Given(Enum):
    """The other objects that the engine hands to a method."""

    WORLD, LINK, MODEL = "world", "link", "model"


@dataclass(frozen=True)
class Super:
    """`super()`, which looks in the classes that come after one."""

    animal: Animal
    after: type


@dataclass(frozen=True)
class Method:
    """A function with its first argument. That of a Table is only a name."""

    function: Any
    owner: Any


@dataclass(frozen=True)
class Packed:
    """`*args` or `**kwargs`, which can only be passed on."""

    items: tuple[Any, ...]


@dataclass(frozen=True)
class Table:
    """A list, dict or set, whose entries lie side by side in `array`. A dict's keys are constants."""

    array: str
    start: str
    length: int
    kinds: Kinds
    keys: int | None = None  # where they start among the constants
    field: Any = None  # if it is an individual's own, and so can be changed


Meaning = Value | Constant | Animal | Given | Super | Method | Packed | Table


def as_number(value: Value) -> str:
    """Code for a value that is about to be calculated with."""
    if value.kinds & TEXT:
        raise Refusal("a text can only be stored, tested with ==, != or `in`, or used as a key")
    return f"number({value.code})" if value.kinds & NOTHING else value.code


def as_index(value: Value) -> str:
    if value.kinds & FLOAT:
        raise Refusal("an index or the bound of a range must always be a whole number")
    return f"int({as_number(value)})"


def as_truth(value: Value) -> str:
    return f"({value.code} != 0.0)" if value.kinds <= NUMBER else f"is_true({value.code})"


def from_truth(test: str) -> Value:
    return Value(f"(1.0 * ({test}))", BOOL)
