"""Pydantic's findings, reworded to name the place and the cause."""

import re
from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel, ValidationError

from abm.errors import suggestion
from abm.scenario.fields import key_info

_CAUSES = {
    "int_from_float": "should be a whole number",
    "bool_type": "should be true or false",
    "string_type": "should be text in quotes",
    "tuple_type": "should be a list in [brackets]",
    "dict_type": "should be a table of keys",
    "model_type": "should be a table of keys",
    "greater_than": "should be above {gt:g}",
    "greater_than_equal": "should be at least {ge:g}",
    "less_than": "should be below {lt:g}",
    "less_than_equal": "is over the limit of {le:g}",
    "literal_error": "should be {expected}",
    "value_error": "{error}",
}


_SLIPS = {
    r"[“”‘’]": "Use straight quotes, not curly ones.",
    "\xa0": "Retype its spaces: one of them is a non-breaking space.",
    r"= *-?\d+,\d": "Write decimals with a point, as in 0.5.",
    r"[=\[,] *-?\.\d": "Write a zero before the point, as in 0.5.",
    r"= *(True|TRUE|False|FALSE)\b": "Write true and false in lower case.",
    r"= *(?!true|false)[^\W\d]": "Put text in quotes.",
}


def toml_hint(text: str, error: str) -> str:
    """The fix for a common slip on the line that the TOML reader names."""
    number = re.search(r"line (\d+)", error)
    line = text.split("\n")[int(number[1]) - 1] if number else ""
    return next((hint for slip, hint in _SLIPS.items() if re.search(slip, line)), "")


def explain(error: ValidationError, root: type[BaseModel]) -> str:
    """A line for each of the first problems. A misspelt key explains a missing one, so it comes alone."""
    problems = error.errors()
    problems = [problem for problem in problems if problem["type"] == "extra_forbidden"] or problems
    return "\n".join(dict.fromkeys(_line(problem, root) for problem in problems[:5]))


def _line(problem: Any, root: type[BaseModel]) -> str:
    steps, kind, given = problem["loc"], problem["type"], problem["input"]
    place = ".".join(str(step) for step in steps if step != "[key]") or "scenario"
    if kind == "extra_forbidden":
        valid = _keys_at(root, steps[:-1])
        if len(steps) == 1:  # a key that lacks its table, as in --set duration=2
            homes = [home for home in ("run", "landscape") if steps[0] in _keys_at(root, [home])]
            valid = [f"{home}.{steps[0]}" for home in homes] or valid
        return f"{place}: unknown key. {suggestion(str(steps[-1]), valid)}"
    if kind == "tuple_type" and steps[-2:-1] in (("counts",), ("at",)):
        return f"{place.rpartition('.')[0]}: should be a list of lists, such as [[4, 36]]."
    if kind == "missing":
        return f"{place}: is required."
    context = problem.get("ctx", {})
    cause = _CAUSES[kind].format(**context) if kind in _CAUSES else problem["msg"]
    if 0 < context.get("ge", 0) < 1 and given <= 0:
        cause = "should be above 0"
    if not isinstance(given, dict):
        cause += f" (found {given!r:.60})"
    if not cause.endswith((".", "?")):
        cause += "."
    return f"{place}: {cause}"


def _keys_at(part: type[BaseModel], steps: Sequence[str | int]) -> list[str]:
    if not steps:
        return list(part.model_fields)
    key = key_info(part, str(steps[0]))
    assert key.subtable is not None
    return _keys_at(key.subtable, steps[2:] if key.is_collection else steps[1:])
