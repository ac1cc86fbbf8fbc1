"""What a notice is, and how a key's value is looked up."""

from typing import Any, NamedTuple

from pydantic import BaseModel

Path = tuple[str | int, ...]


class Notice(NamedTuple):
    """The place of a key, and what is said of it. `is_idle` means that the key does not do its job."""

    path: Path
    text: str
    is_idle: bool = False

    def __str__(self) -> str:
        return f"{'.'.join(map(str, self.path))}: {self.text}"


def no_effect(path: Path, reason: str, advice: str) -> Notice:
    """The run is the same without the key, event for event."""
    return Notice(path, f"has no effect, since {reason}. {advice}", is_idle=True)


def idle(path: Path, finding: str, advice: str) -> Notice:
    """The key does not do its job, though it may change the random numbers that are drawn."""
    return Notice(path, f"{finding}. {advice}", is_idle=True)


def surprise(path: Path, finding: str, advice: str) -> Notice:
    """The key does something other than its name suggests. One point of a sweep is enough for this."""
    return Notice(path, f"{finding}. {advice}")


def given(part: Any, path: Path) -> Any:
    """The value at a path, or None if it is missing or is the default."""
    for step in path:
        if isinstance(part, BaseModel):
            field = type(part).model_fields.get(str(step))
            part = getattr(part, str(step), None)
            if field is None or part == field.default:
                return None
        elif isinstance(part, dict):
            part = part.get(step)
        elif isinstance(part, tuple) and isinstance(step, int) and step < len(part):
            part = part[step]
        else:
            return None
    return part
