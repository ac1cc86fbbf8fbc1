"""The patches: a plain grid, or a text map of patch kinds and barriers."""

import re
from functools import lru_cache
from typing import Any, NamedTuple, Self

from pydantic import model_validator

from abm.errors import suggestion
from abm.scenario import limits
from abm.scenario.fields import NO_UNIT, Key
from abm.scenario.species import Species
from abm.scenario.values import Amount, AtLeastOne, Count, Flag, Part, Positive, Probability


class PatchKind(Part):
    quality: Amount = Key(
        "Multiplies carrying capacity and immigration. At 0 the patch is barren: `birth_rate` is 0 there, "
        "and `count` deals nobody there",
        default=1,
        unit=NO_UNIT,
    )
    area: Positive | None = Key(
        "The area of a patch of this kind", default=None, unit="area", if_absent="`patch_area`"
    )
    refuge_number: Count = Key(
        "Shelter for this many of each species that eats nothing, on top of its own refuge",
        default=0,
        unit="per patch",
    )
    refuge_fraction: Probability = Key(
        "Shelter for this share of each species that eats nothing, on top of its own refuge", default=0
    )
    launch_post: Flag = Key(
        "Drift starts only here. If the map has no post, every patch is one", default=False
    )


class Layout(NamedTuple):
    """The letter of each patch, row by row, and the barriers to the east and south of (row, column)."""

    rows: tuple[str, ...]
    east: frozenset[tuple[int, int]] = frozenset()
    south: frozenset[tuple[int, int]] = frozenset()


@lru_cache(maxsize=8)
def _read_map(text: str) -> Layout:
    rows: list[str] = []
    east, south = set(), set()
    places: list[int] = []
    for line in text.expandtabs().splitlines():
        if re.fullmatch(r"[-+|\s]*", line):
            south |= {(len(rows) - 1, column) for column, at in enumerate(places) if line[at : at + 1] == "-"}
            continue
        if "-" in line:
            raise ValueError(f"row {len(rows)} of the map has a '-', which belongs on a line of its own")
        places = []
        for at, letter in enumerate(line):
            if letter == "|" and places:
                east.add((len(rows), len(places) - 1))
            elif letter != "|" and not letter.isspace():
                places.append(at)
        if rows and len(places) != len(rows[0]):
            raise ValueError(
                f"row {len(rows)} of the map has {len(places)} patches, row 0 has {len(rows[0])}"
            )
        rows.append("".join(line[at] for at in places))
    if not rows:
        raise ValueError("the map has no patches")
    return Layout(tuple(rows), frozenset(east), frozenset(south))


class Landscape(Part):
    rows: AtLeastOne | None = Key(
        "The number of rows of patches. They are numbered from 0", default=None, unit=NO_UNIT, if_absent="1"
    )
    columns: AtLeastOne | None = Key(
        "The number of columns of patches. They are numbered from 0",
        default=None,
        unit=NO_UNIT,
        if_absent="1",
    )
    patch_area: Positive = Key("The area of each patch. Density is count over area", default=1, unit="area")
    wrap: Flag = Key("Joins opposite edges, making a torus", default=False)
    map: str | None = Key("Instead of `rows` and `columns`: one letter a patch, with barriers", default=None)
    kinds: dict[str, PatchKind] | None = Key(
        "A table for each letter of the map", default=None, entry="LETTER"
    )
    barrier_crossing: Probability = Key(
        "The chance that a step across a barrier succeeds. A mover stopped by a barrier or an edge stays",
        default=0,
    )
    renew_patches: Flag = Key("A patch is restocked when its last forager leaves", default=False)

    @model_validator(mode="before")
    @classmethod
    def _one_patch_by_default(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.get("map") is None:
            return {"rows": 1, "columns": 1} | given
        return given

    @model_validator(mode="after")
    def _map_fits(self) -> Self:
        if self.map is not None and len(self.map) > 4 * limits.PATCHES:
            raise ValueError(f"the map is too large; the limit is {limits.PATCHES:,} patches")
        rows, columns = self.shape
        if rows * columns > limits.PATCHES:
            raise ValueError(f"asks for {rows * columns:,} patches; the limit is {limits.PATCHES:,}")
        if (self.rows or rows, self.columns or columns) != (rows, columns):
            raise ValueError(f"the map has {rows} rows and {columns} columns; leave out rows and columns")
        for letter in self.kinds or ():
            if len(letter) != 1 or letter in "|-+ ":
                raise ValueError(f"kinds.{letter} should be named by one character, other than | - +")
        for letter in sorted(set().union(*self.layout.rows) - set(self.legend)):
            raise ValueError(
                f"the map's '{letter}' is not among the kinds. {suggestion(letter, self.legend)}"
            )
        return self

    @property
    def shape(self) -> tuple[int, int]:
        if self.map is None:
            return self.rows or 1, self.columns or 1
        rows = _read_map(self.map).rows
        return len(rows), len(rows[0])

    @property
    def patches(self) -> int:
        rows, columns = self.shape
        return rows * columns

    @property
    def layout(self) -> Layout:
        if self.map is not None:
            return _read_map(self.map)
        rows, columns = self.shape
        return Layout(("O" * columns,) * rows)

    @property
    def legend(self) -> dict[str, PatchKind]:
        """Every kind of patch by its letter. 'O' is an ordinary patch and '.' an empty one."""
        return _USUAL_KINDS | (self.kinds or {})

    def per_patch(self, key: str) -> list[Any]:
        """One of a PatchKind's values for each patch, row by row."""
        values = {letter: getattr(kind, key) for letter, kind in self.legend.items()}
        if key == "area":
            values = {letter: area or self.patch_area for letter, area in values.items()}
        if self.map is None:
            return [values["O"]] * self.patches
        return [values[letter] for row in self.layout.rows for letter in row]

    def deal(self, species: Species) -> Any:
        """An array of the starting number in each patch. A remainder is spaced out, not heaped at the top."""
        import numpy as np  # here, so that a bad file is refused without waiting for it

        if species.counts is not None:
            return np.array(species.counts, dtype=np.int64).ravel()
        if self.patches == 1:
            return np.array([species.total], dtype=np.int64)
        habitable = np.flatnonzero(self.per_patch("quality"))
        counts = np.zeros(self.patches, dtype=np.int64)
        # Cumulative rounding: the first i of n patches hold ⌈i·total/n⌉ between them.
        numerators = np.arange(len(habitable) + 1) * species.total
        counts[habitable] = np.diff(-(-numerators // len(habitable)))
        return counts


_USUAL_KINDS = {"O": PatchKind(), ".": PatchKind(quality=0)}
