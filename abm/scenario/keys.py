"""Dotted keys such as species.mite.count, as --set, sweeps and schedules use them."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any
from unicodedata import normalize

from pydantic import BaseModel

from abm.errors import InputError

# Setting one of these keys withdraws the other way of saying the same thing.
_REPLACES = {"count": ("counts",), "counts": ("count",), "map": ("rows", "columns")}
_HOLD_DOTTED_KEYS = (["sweep"], ["schedule", "values"])
_SCALARS = {int, float, str, bool}
_MODEL = type(BaseModel)


def plain(value: Any) -> Any:
    """A copy made of dicts, lists and Python scalars, whatever NumPy or a range supplied."""
    if type(value) in _SCALARS or isinstance(type(value), _MODEL):  # the usual cases, and quick to test
        return value
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def flatten(table: Any) -> Any:
    """Join nested tables into dotted keys: TOML nests a dotted key that was typed without quotes."""
    if not isinstance(table, Mapping):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, Mapping):
            flat |= {f"{key}.{rest}": item for rest, item in flatten(value).items()}
        else:
            flat[key] = plain(value)
    return flat


def together(key: str) -> list[str]:
    """The keys of a sweep entry; several, joined by commas, move in step."""
    return re.split(r",\s*(?=(?:run|landscape|species|spectrum|schedule|introductions)\.)", key)


def split(key: str) -> list[str]:
    """The parts of a dotted key. A dot inside quotes belongs to the name."""
    return list(_parts(key))


@lru_cache(maxsize=4096)
def _parts(key: str) -> tuple[str, ...]:
    return tuple(map(_unquoted, re.findall(r"""\s*("[^"]*"|'[^']*'|[^.]+)""", normalize("NFC", key))))


def _unquoted(part: str) -> str:
    if part[0] in "\"'" and part[-1] == part[0]:
        return part[1:-1]
    return part.strip()


def assign(document: dict[str, Any], key: str, value: Any) -> None:
    """Set a dotted key, making the tables on its way. A value of None removes the key."""
    parts = split(key)
    if not parts:
        raise InputError(f"'{key}' is not a scenario key.")
    table: Any = document
    path: list[str] = []
    while True:
        step, parts = _next_step(table, path, parts, key)
        if not parts:
            break
        if isinstance(table, dict):
            table.setdefault(step, {})
        table = table[step]
        path.append(str(step))
    is_species_name = path[-1:] == ["species"]  # a species may be called "count"
    if isinstance(table, dict) and value is not None and not is_species_name:
        for other in _REPLACES.get(str(step), ()):
            table.pop(other, None)
    table[step] = plain(value)


def path_in(scenario: BaseModel, key: str) -> tuple[str | int, ...]:
    """The steps of a dotted key through a scenario's tables and lists, as far as those go."""
    table: Any = _opened(scenario)
    parts = split(key)
    path: list[str | int] = []
    while parts and isinstance(table, dict | list):
        step, parts = _next_step(table, list(map(str, path)), parts, key)
        path.append(step)
        table = table.get(step) if isinstance(table, dict) else table[int(step)]
        table = _opened(table)
    return (*path, *parts)


def _next_step(table: Any, path: list[str], parts: list[str], key: str) -> tuple[str | int, list[str]]:
    if isinstance(table, list):
        if not parts[0].isdecimal() or int(parts[0]) >= len(table):
            raise InputError(f"{key}: {'.'.join(path)} is a list of {len(table)}, numbered from 0.")
        return int(parts[0]), parts[1:]
    if not isinstance(table, dict):
        raise InputError(f"{key}: {'.'.join(path)} is a single value, with no keys under it.")
    if path in _HOLD_DOTTED_KEYS:
        return ".".join(parts), []
    dotted = [name for name in table if "." in name]  # a name such as "E. coli" has a dot of its own
    for length in range(len(parts), 1, -1):
        for name in dotted:
            if split(name) == parts[:length]:
                return name, parts[length:]
    return parts[0], parts[1:]


def _opened(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return dict(value)
    return list(value) if isinstance(value, tuple) else value
