"""Pydantic's findings, reworded to name the place and the cause."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any

from pydantic import BaseModel, ValidationError

from abm.errors import suggestion
from abm.scenario.fields import all_keys, key_info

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


def explain(error: ValidationError, root: type[BaseModel], document: dict[str, Any]) -> str:
    """A line for each of the first problems. A misspelt key explains a missing one, so it comes alone."""
    problems = error.errors()
    problems = [problem for problem in problems if problem["type"] == "extra_forbidden"] or problems
    return "\n".join(dict.fromkeys(_line(problem, root, document) for problem in problems[:5]))


def _line(problem: Any, root: type[BaseModel], document: dict[str, Any]) -> str:
    steps, kind, given = problem["loc"], problem["type"], problem["input"]
    place = ".".join(str(step) for step in steps if step != "[key]") or "scenario"
    if kind == "extra_forbidden":
        return f"{place}: unknown key. {_advice(root, steps, document)}"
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


def _advice(root: type[BaseModel], steps: Sequence[str | int], document: dict[str, Any]) -> str:
    """Where a key belongs if another table has it, and otherwise the nearest key of its own table."""
    word, valid = str(steps[-1]), _keys_at(root, steps[:-1])
    if len(steps) == 3 and steps[0] == "species" and word in document["species"]:
        return f"If {steps[1]} eats it, write 'species.{steps[1]}.eats.{word}'."
    # A slip in spelling may come on top of the wrong place. Then only a very near key counts.
    everywhere = {chain[-1].name for chain in all_keys(root)}
    near = get_close_matches(word, valid, n=1, cutoff=0.85)
    meant = [word] if word in everywhere else near or get_close_matches(word, everywhere, n=1, cutoff=0.85)
    if not meant or meant[0] in valid:
        return suggestion(word, valid)
    homes = " or ".join(f"'{home}'" for home in _homes(root, meant[0], steps[:-1], document))
    if near:
        return f"Did you mean '{near[0]}', or {homes}?"
    return f"It belongs in another table. Did you mean {homes}?"


def _homes(root: type[BaseModel], name: str, table: Sequence[str | int], document: Any) -> list[str]:
    """The dotted keys that end in `name` and lie nearest to the table where it was found."""
    homes: dict[str, int] = {}
    for chain in all_keys(root):
        if chain[-1].name != name:
            continue
        path: list[str | int] = []
        for key in chain[:-1]:
            path.append(key.name)
            if key.is_collection:
                path.append(_entry(path, table, document) or key.entry or "0")
        shared = sum(list(table[:length]) == path[:length] for length in range(1, len(table) + 1))
        homes[".".join(map(str, [*path, name]))] = shared
    nearest = [home for home, shared in homes.items() if shared == max(homes.values())]
    match list(table):
        case ["species", prey] if f"species.{prey}.eats.PREY.{name}" in nearest:
            # A link's key among those of a prey is meant for whatever eats it.
            nearest = [f"species.{eater}.eats.{prey}.{name}" for eater in _eaters(prey, document)] or nearest
        case ["species", predator, "eats", prey] if f"species.{predator}.{name}" in nearest:
            nearest.append(f"species.{prey}.{name}")
    # A key of the run is the likeliest meaning, however far away it is.
    of_run = [home for home in homes if home == f"run.{name}"]
    return list(dict.fromkeys([*of_run, *nearest]))[:3]


def _eaters(prey: str | int, document: Any) -> list[str]:
    """The species that eat this one, in a document that may have other faults."""
    diets = {name: own.get("eats") for name, own in document["species"].items() if isinstance(own, dict)}
    return [name for name, eats in diets.items() if isinstance(eats, dict) and prey in eats]


def _entry(path: list[str | int], table: Sequence[str | int], document: Any) -> str | int | None:
    """The species or prey that is meant: the one whose table held the key, or the only one there is."""
    if len(table) > len(path) and list(table[: len(path)]) == path:
        return table[len(path)]
    for step in path:
        document = document.get(step) if isinstance(document, dict) else None
    return next(iter(document)) if isinstance(document, dict) and len(document) == 1 else None


def _keys_at(part: type[BaseModel], steps: Sequence[str | int]) -> list[str]:
    if not steps:
        return list(part.model_fields)
    key = key_info(part, str(steps[0]))
    assert key.subtable is not None
    return _keys_at(key.subtable, steps[2:] if key.is_collection else steps[1:])
