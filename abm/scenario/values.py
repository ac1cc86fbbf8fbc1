"""The kinds of value that a scenario holds."""

import math
from functools import lru_cache
from numbers import Integral, Real
from typing import Annotated, Any
from unicodedata import category, normalize

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, StrictBool
from pydantic.fields import FieldInfo

from abm.scenario import limits
from abm.scenario.fields import Key


class Part(BaseModel):
    """One table of a scenario file."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    def __init_subclass__(cls) -> None:
        """Make a default of 0 into 0.0, as pydantic does for a given 0, so that the two are alike."""
        super().__init_subclass__()
        for name, kind in cls.__annotations__.items():
            key = vars(cls).get(name)
            is_whole = isinstance(key, FieldInfo) and type(key.default) is int
            if key and is_whole and getattr(kind, "__origin__", kind) is float:
                notes: Any = key.json_schema_extra
                setattr(cls, name, Key(key.description, default=float(key.default), **notes))


def _number(value: Any) -> Any:
    if type(value) is int or (type(value) is float and math.isfinite(value)):
        return value  # the usual cases, and quick to test
    # Left to itself, pydantic would read true as 1 and "5" as 5.
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError("should be a number")
    if isinstance(value, Integral):
        return int(value)
    if not math.isfinite(value):
        raise ValueError("should be a finite number")
    return float(value)


@lru_cache(maxsize=1024)
def _name(text: str) -> str:
    if not text.strip() or len(text) > 100 or any(category(letter) == "Cc" for letter in text):
        raise ValueError("a name should be one line of 1 to 100 characters")
    return normalize("NFC", text)  # macOS and Windows spell an accent differently


_NUMBER = BeforeValidator(_number)
Amount = Annotated[float, Field(ge=0, le=limits.LARGEST_NUMBER), _NUMBER]
Positive = Annotated[float, Field(ge=1 / limits.LARGEST_NUMBER, le=limits.LARGEST_NUMBER), _NUMBER]
Probability = Annotated[float, Field(ge=0, le=1), _NUMBER]
Spread = Annotated[float, Field(ge=0, le=10), _NUMBER]
Factor = Annotated[float, Field(ge=1, le=1000), _NUMBER]
Exponent = Annotated[float, Field(gt=0, le=5), _NUMBER]
Slope = Annotated[float, Field(ge=-10, le=10), _NUMBER]
Brood = Annotated[float, Field(ge=0, le=limits.BROOD), _NUMBER]
Count = Annotated[int, Field(ge=0, le=limits.LARGEST_NUMBER), _NUMBER]
AtLeastOne = Annotated[int, Field(ge=1, le=limits.LARGEST_NUMBER), _NUMBER]
Seed = Annotated[int, Field(ge=0, lt=2**63), _NUMBER]
Flag = StrictBool
Name = Annotated[str, AfterValidator(_name)]


def only_for_rule(part: Part, rule: str, allowed: tuple[str, ...], required: tuple[str, ...] = ()) -> None:
    """Refuse a key that the chosen rule would ignore, or the lack of one that it needs."""
    for key, value in part:
        if key != "rule" and value is not None and key not in allowed:
            raise ValueError(f"'{key}' has no meaning for the rule '{rule}'")
        if value is None and key in required:
            raise ValueError(f"the rule '{rule}' needs '{key}'")
