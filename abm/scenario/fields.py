"""How a scenario key is described, once, on its field.

The manual's tables, the JSON Schema, the labels of sliders and the check on seasons all read these
descriptions. After adding or changing one, run `python analysis/maintenance/describe_keys.py`.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple, get_args, get_origin

from pydantic import BaseModel, Field
from pydantic.fields import FieldInfo

# In a unit, {time} stands for the scenario's `time_unit`.
TIME = "{time}"
PER_TIME = "per {time}"
AREA_PER_TIME = "area per {time}"
SIZE = "size units"
NO_UNIT = ""


def Key(
    meaning: str,
    *,
    default: Any = ...,
    unit: str | None = None,
    seasonal: bool = False,
    label: str | None = None,
    if_absent: str | None = None,
    unit_varies_with: str | None = None,
    entry: str | None = None,
) -> Any:
    """The pydantic field of a scenario key.

    Args:
        meaning: What the key does, in Markdown, without a closing full stop.
        default: Its value when it is left out. Without one, the key is required.
        unit: Needed by every number but a probability. A pure number has NO_UNIT.
        seasonal: Whether a schedule may set it. The engines must then read it season by season.
        label: Its name on a slider or an axis, if the key with spaces for underscores will not do.
        if_absent: What the manual gives as the default, where None stands for more than "none".
        unit_varies_with: A key of the same table which, when set, makes `unit` untrue.
        entry: For a table whose keys the user chooses, the manual's word for one, such as "PREY".
    """
    notes: dict[str, Any] = {
        "unit": unit,
        "seasonal": seasonal,
        "label": label,
        "if_absent": if_absent,
        "unit_varies_with": unit_varies_with,
        "entry": entry,
    }
    return Field(default, description=meaning, json_schema_extra=notes)


class KeyInfo(NamedTuple):
    """One key: the table that has it, its name there, and what `Key` was told about it."""

    table: type[BaseModel]
    name: str
    field: FieldInfo
    unit: str | None = None
    seasonal: bool = False
    label: str | None = None
    if_absent: str | None = None
    unit_varies_with: str | None = None
    entry: str | None = None

    @property
    def subtable(self) -> type[BaseModel] | None:
        """The type of the table, or of each of the tables, that the key holds."""
        return part_in(self.field.annotation)

    @property
    def is_collection(self) -> bool:
        """Whether a name or a position follows the key in a dotted key."""
        options = (self.field.annotation, *get_args(self.field.annotation))
        return any(get_origin(option) in (dict, tuple) for option in options)

    def holds(self, kind: Any) -> bool:
        """Whether its values are of a type, such as float, or of a kind in values.py, such as Probability."""
        return kind in _types_in(self.table.__annotations__.get(self.name))


def _types_in(annotation: Any) -> Iterator[Any]:
    yield annotation
    for inner in get_args(annotation):
        yield from _types_in(inner)


def part_in(annotation: Any) -> type[BaseModel] | None:
    """The table type inside an annotation such as `dict[str, Link] | None`."""
    if get_origin(annotation) is None:
        is_table = isinstance(annotation, type) and issubclass(annotation, BaseModel)
        return annotation if is_table else None
    return next((part for inner in get_args(annotation) if (part := part_in(inner))), None)


def key_info(table: type[BaseModel], name: str) -> KeyInfo:
    """The description of one key of a table, which may have inherited it."""
    owner = next(base for base in table.__mro__ if name in base.__annotations__)
    field = table.model_fields[name]
    notes: Any = field.json_schema_extra or {}
    return KeyInfo(owner, name, field, **notes)


def all_keys(table: type[BaseModel]) -> Iterator[tuple[KeyInfo, ...]]:
    """Every key in and below a table, depth first. Each comes after the keys that lead to it."""
    for name in table.model_fields:
        key = key_info(table, name)
        yield (key,)
        if key.subtable:
            for chain in all_keys(key.subtable):
                yield (key, *chain)


def keys_along(table: type[BaseModel], path: tuple[str | int, ...]) -> dict[int, KeyInfo]:
    """The keys on a path, by position; the other steps name entries. Empty if a key is unknown."""
    found: dict[int, KeyInfo] = {}
    current: type[BaseModel] | None = table
    position = 0
    while current and position < len(path):
        if path[position] not in current.model_fields:
            return {}
        key = found[position] = key_info(current, str(path[position]))
        current = key.subtable
        position += 2 if key.is_collection else 1
    return found
