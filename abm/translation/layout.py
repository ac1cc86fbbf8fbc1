"""Where a translation keeps its constants and each individual's fields, and what it knows of their types."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from abm.simulation.agent import Predator
from abm.translation.values import (
    EMPTY_TEXT,
    LARGEST_WHOLE,
    NONE,
    PLAIN_TYPES,
    Constant,
    Kinds,
    Meaning,
    Refusal,
    Table,
    Value,
)

MAX_ENTRIES = 10_000  # of a constant list or dict
MAX_FIELDS = 500  # numbers kept for each individual

FieldName = tuple[type, str]


@dataclass
class Knowledge:
    """What one pass over the source tells the next. It only grows, so the passes end (a fixed point)."""

    kinds: dict[Hashable, Kinds] = field(default_factory=dict)  # of each field, variable and result
    shapes: dict[FieldName, type | None] = field(default_factory=dict)  # list, dict, or None for one value
    keys: dict[FieldName, tuple[Any, ...]] = field(default_factory=dict)  # of a dict, or a list's indices
    has_numpy_numbers: bool = False

    def kinds_of(self, name: Hashable) -> Kinds:
        return self.kinds.get(name, frozenset())

    def learn(self, name: Hashable, kinds: Kinds) -> None:
        self.kinds[name] = self.kinds_of(name) | kinds

    def learn_keys(self, name: FieldName, keys: Iterable[Any]) -> None:
        self.keys[name] = tuple(dict.fromkeys([*self.keys.get(name, ()), *keys]))

    def copy(self) -> "Knowledge":
        return Knowledge(dict(self.kinds), dict(self.shapes), dict(self.keys), self.has_numpy_numbers)


class Layout:
    """Constants are data and not code, so a new value needs no new compilation."""

    def __init__(self, species: tuple[str, ...], knowledge: Knowledge) -> None:
        self.species, self.knowledge = species, knowledge
        self.constants: list[int] = [NONE]  # the bits of each float, after a place for runtime.keep
        self.width = 0
        self._columns: dict[FieldName, int] = {}
        self._texts = {text: EMPTY_TEXT + number for number, text in enumerate(("", *species))}

    def value(self, meaning: Meaning) -> Value:
        """The meaning as one float."""
        if isinstance(meaning, Value):
            return meaning
        if isinstance(meaning, Constant):
            return Value(f"constants[{self.store([meaning.value])}]", PLAIN_TYPES[type(meaning.value)])
        raise Refusal("only a number, a text or None can be used here")

    def store(self, values: Iterable[Any]) -> int:
        """Add constants side by side, and say where they start."""
        start = len(self.constants)
        self.constants += [self._bits(value) for value in values]
        return start

    def _bits(self, value: Any) -> int:
        if type(value) not in PLAIN_TYPES:
            raise Refusal(f"only a number, a text or None can be used here, not a {type(value).__name__}")
        if value is None:
            return NONE
        if isinstance(value, str):
            return self._texts.setdefault(value, EMPTY_TEXT + len(self._texts))
        if not isinstance(value, float) and abs(value) >= LARGEST_WHOLE:
            raise Refusal("a whole number must be below 2**52")
        self.knowledge.has_numpy_numbers |= isinstance(value, np.generic)
        return int(np.float64(math.nan if math.isnan(value) else value).view(np.int64))

    def table(self, meaning: Meaning) -> Table:
        """The meaning as a table that can be looked in."""
        if isinstance(meaning, Table):
            return meaning
        given: Any = meaning.value if isinstance(meaning, Constant) else None
        is_array = type(given) is np.ndarray and given.ndim == 1
        if not (is_array or type(given) in (list, tuple, range, dict, set, frozenset)):
            raise Refusal("only a plain list, tuple, dict or set can be looked in")
        if len(given) > MAX_ENTRIES:
            raise Refusal(f"a list or dict can have at most {MAX_ENTRIES:,} entries")
        entries = list(given.values() if isinstance(given, dict) else given)
        start, keys = self.store(entries), self.store(given) if isinstance(given, dict) else None
        kinds = frozenset[type]().union(*(PLAIN_TYPES[type(entry)] for entry in entries))
        return Table("constants", str(start), len(entries), kinds, keys)

    def column(self, row: str, name: FieldName) -> str:
        """Code for the index of a field. A list's or dict's entries follow it, and it holds 1 once made."""
        if name[0] is Predator:
            raise Refusal("a parent of the built-in class has no fields in the compiled engine")
        if name not in self._columns:
            self._columns[name] = self.width
            self.width += 1 + len(self.knowledge.keys.get(name, ()))
            if self.width > MAX_FIELDS:
                raise Refusal(f"an individual's fields can hold at most {MAX_FIELDS} values")
        return f"{row}.slot * WIDTH + {self._columns[name]}"

    def own_table(self, row: str, name: FieldName) -> Table:
        column, keys = self.column(row, name), self.knowledge.keys[name]
        start = f"({column} + int(defined(fields[{column}])))"
        key_start = self.store(keys) if self.knowledge.shapes[name] is dict else None
        return Table("fields", start, len(keys), self.knowledge.kinds_of(name), key_start, name)
