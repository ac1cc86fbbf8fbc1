"""Compiler plumbing: lays a world and its tables out in memory, where the kernel finds them by address.

This is done for every point of a sweep, and NumPy's structured arrays take longer to make than a short
trial takes to run. So the tables share one block of memory, and their rows are packed as bytes.
"""

import ctypes
from functools import cache, lru_cache
from itertools import repeat
from struct import Struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.simulation.compiler.binding import BLANK_AGENT, SHORT_AGENT_SIZE, TABLES, WORLD
from abm.simulation.compiler.look_ahead import CACHE_LINE
from abm.simulation.engines.setup import Setup, Values

_WorldRecord: Any = np.ctypeslib.as_ctypes_type(WORLD)
_SPANS = Struct(f"{2 * len(TABLES)}q")  # the record ends in the address and the length of each table
_SPAN = Struct("2q")
_NUMBER_OF = {name: number for number, name in enumerate(TABLES)}
_LAST_PACKED: dict[str, tuple[list[Values], bytes]] = {}  # few tables change from one point to the next


class Memory:
    """A world, which lasts as long as this object does. `memory[name]` is one of its tables, as an array.

    The arrays of `setup` are used where they are, and `sizes` gives the lengths of tables that start empty.

    Attributes:
        world: The world's own numbers, as attributes.
        address: What the kernel is handed.
    """

    def __init__(self, setup: Setup, sizes: dict[str, int]) -> None:
        self._arrays: dict[str, NDArray[Any]] = {}
        self._lengths = {"blank_agent": 1} | sizes
        rows, columns = {}, {}
        for name, given in setup.tables.items():
            if isinstance(given, list):
                rows[name], self._lengths[name] = given, len(given)
            elif isinstance(given, dict):
                columns[name], self._lengths[name] = given, len(next(iter(given.values())))
            else:
                self._arrays[name] = given
        assert len(self._arrays) + len(self._lengths) == len(TABLES)
        self._starts, size, relative_spans = _layout(tuple(self._lengths.items()))
        block = np.zeros(size + CACHE_LINE, np.uint8)
        self._block = block.data[-_address(block) % CACHE_LINE :]
        self.world = _WorldRecord.from_buffer(self._block)
        self.address = ctypes.addressof(self.world)

        for name, value in setup.values.items():
            getattr(_WorldRecord, name).__set__(self.world, value)  # setattr would accept a misspelt name
        self._write("blank_agent", BLANK_AGENT.tobytes())
        for name, table in rows.items():
            if table:
                self._write(name, _packed(name, table))
        for name, given in columns.items():
            if self._lengths[name]:
                for field, column in given.items():
                    self[name][field] = column
        self._write_spans(relative_spans)
        self._filled_from = min(map(self._starts.__getitem__, rows | columns))

    def size_agents(self, has_behaviours: bool) -> None:
        """Call before the kernel. Short rows leave the end of their table untouched, which costs nothing."""
        self.world.agents_row_size = BLANK_AGENT.itemsize if has_behaviours else SHORT_AGENT_SIZE

    def remember(self) -> None:
        """Keep the world for `reload`, but for the tables that start empty, which each replicate sets up."""
        self._kept = bytes(self._block[: WORLD.itemsize]), bytes(self._block[self._filled_from :])

    def reload(self, tables: dict[str, Any]) -> None:
        """Go back to the remembered world, with other rows and arrays of the same lengths."""
        self._block[: WORLD.itemsize], self._block[self._filled_from :] = self._kept
        for name, given in tables.items():
            if isinstance(given, list) and given:
                self._write(name, _packed(name, given))
            elif isinstance(given, np.ndarray) and len(given):
                assert given.dtype == TABLES[name]
                self._arrays[name] = given
                place = WORLD.itemsize - _SPANS.size + _SPAN.size * _NUMBER_OF[name]
                _SPAN.pack_into(self._block, place, _address(given), len(given))

    def __getitem__(self, name: str) -> NDArray[Any]:
        if name in self._arrays:
            return self._arrays[name]
        return np.frombuffer(self._block, TABLES[name], self._lengths[name], self._starts[name])

    def _write(self, name: str, content: bytes) -> None:
        start = self._starts[name]
        self._block[start : start + len(content)] = content

    def _write_spans(self, relative_spans: tuple[int, ...]) -> None:
        spans, base = list(relative_spans), self.address
        spans[::2] = [base + start for start in relative_spans[::2]]
        for name, array in self._arrays.items():
            if len(array):
                assert array.dtype == TABLES[name]
                word = 2 * _NUMBER_OF[name]
                spans[word], spans[word + 1] = _address(array), len(array)
        _SPANS.pack_into(self._block, WORLD.itemsize - _SPANS.size, *spans)


def _address(array: NDArray[Any]) -> int:
    """The same as `array.ctypes.data`, but several times quicker. It refuses an array with gaps."""
    return ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]


@lru_cache(maxsize=64)
def _layout(lengths: tuple[tuple[str, int], ...]) -> tuple[dict[str, int], int, tuple[int, ...]]:
    """Where each table starts in the block, the block's size, and the spans if the block were at address 0.

    Each table starts a cache line. Of the alarms the fourth does, so that four grandchildren share one.
    """
    starts, end, spans = {}, WORLD.itemsize, [0] * (2 * len(TABLES))
    for name, length in lengths:
        row_size, word = TABLES[name].itemsize, 2 * _NUMBER_OF[name]
        starts[name] = end + -(end + 3 * row_size if name == "alarms" else end) % CACHE_LINE
        end = starts[name] + length * row_size
        spans[word], spans[word + 1] = starts[name], length
    return starts, end, tuple(spans)


def _packed(name: str, table: list[Values]) -> bytes:
    """The bytes of a table's rows. A field that is not given is 0."""
    last_table, content = _LAST_PACKED.get(name, (None, b""))
    if table != last_table:
        packer, fields = _packer(name), TABLES[name].names or ()
        content = b"".join([packer.pack(*map(row.get, fields, repeat(0))) for row in table])
        _LAST_PACKED[name] = table, content
    return content


@cache
def _packer(name: str) -> Struct:
    row = TABLES[name]
    codes = "".join(row[field].char for field in row.names or ())
    return Struct(f"{codes}{row.itemsize - Struct(codes).size}x")
