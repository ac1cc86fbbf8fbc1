"""A value of a sweep may be written as { label = "…", value = … }. So a label never outlives its value."""

from typing import Any

import tomli_w

from abm.errors import InputError
from abm.scenario import keys

Labels = dict[str, dict[int, str]]  # by the sweep's entry, and the place in its list
MAX_LENGTH = 100


def taken_out(document: dict[str, Any]) -> tuple[dict[str, Any], Labels]:
    """The document with plain values in its sweep, and their labels."""
    sweep = keys.flatten(document.get("sweep"))
    if not isinstance(sweep, dict):
        return document, {}
    labels: Labels = {}
    for entry, values in sweep.items():
        if not isinstance(values, list):
            continue
        for place, item in enumerate(values):
            # A table of species, such as `competition`, may hold a number for one that is called "label".
            if isinstance(item, dict) and ("value" in item or isinstance(item.get("label"), str)):
                labels.setdefault(entry, {})[place] = _checked(entry, item)
                values[place] = item["value"]
        given = list(labels.get(entry, {}).values())
        if len(set(given)) < len(given):
            raise InputError(f"sweep.{entry}: two of its values have the same label.")
    return document | {"sweep": sweep}, labels


def _checked(entry: str, item: dict[str, Any]) -> str:
    if item.keys() != {"label", "value"}:
        raise InputError(f'sweep.{entry}: write a labelled value as {{ label = "No refuge", value = 0 }}.')
    label = " ".join(item["label"].split()) if isinstance(item["label"], str) else ""
    if not 0 < len(label) <= MAX_LENGTH or not label.isprintable():
        raise InputError(f"sweep.{entry}: a label should be text of 1 to {MAX_LENGTH} characters, in quotes.")
    return label


def put_back(document: dict[str, Any], labels: Labels) -> dict[str, Any]:
    for entry, given in labels.items():
        values = document["sweep"][entry]
        for place, label in given.items():
            values[place] = {"label": label, "value": values[place]}
    return document


def as_toml(sweep: dict[str, list[Any]]) -> str:
    """The sweep's table, in its own order, on which the points' numbers and seeds depend.

    tomli_w would move a list of long tables behind the other entries.
    """
    lines = ["[sweep]"]
    for entry, values in sweep.items():
        lines += [f"{_key(entry)} = [", *(f"    {_inline(value)}," for value in values), "]"]
    return "\n".join(lines) + "\n"


def _key(key: str) -> str:
    return tomli_w.dumps({key: 0}).removesuffix(" = 0\n")


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(key)} = {_inline(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return f"[{', '.join(map(_inline, value))}]"
    return tomli_w.dumps({"value": value}).removeprefix("value = ").rstrip("\n")
