"""Rewrite the manual's tables of keys and the editors' JSON Schema from the fields in abm/scenario.

A page asks for a table with `<!-- keys: ... -->` and `<!-- end of keys -->`. The first names classes, such
as `Run`, or dotted keys, such as `run.seed`; those of a species go without `species.NAME.`. The keys of a
subtable are listed under it, unless the page gives its class a table of its own.
"""

import json
import re
from pathlib import Path
from typing import Any

from abm.scenario import Scenario
from abm.scenario.fields import KeyInfo, all_keys, key_info
from abm.scenario.loading import SCHEMA
from abm.scenario.values import Probability

DOCS = Path(__file__).resolve().parents[2] / "docs"
BLOCK = re.compile(r"<!-- keys: (.*?) -->\n.*?<!-- end of keys -->", re.S)

Chain = tuple[KeyInfo, ...]  # a key, after the keys that lead to it


def dotted(chain: Chain) -> str:
    steps = []
    for key in chain[:-1]:
        steps.append(key.name)
        if key.is_collection:
            steps.append(key.entry or "N")
    return ".".join([*steps, chain[-1].name])


def unit_of(key: KeyInfo) -> str:
    if key.holds(Probability):
        return "0 to 1"
    return (key.unit or "").format(time="time")


def shortest(value: object) -> object:
    """A value as users write it: 1, and not 1.0."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def default_of(key: KeyInfo) -> str:
    if key.if_absent:
        return key.if_absent
    if key.field.is_required():
        return "required"
    default = key.field.default
    if default in (None, "", {}):
        return "none"
    return f"`{default}`" if isinstance(default, str) else json.dumps(shortest(default))


def rows_of_classes(classes: list[str], on_page: set[str]) -> dict[str, KeyInfo]:
    """Each key belongs to the innermost class around it that has a table on the page."""
    rows = {}
    for chain in all_keys(Scenario):
        depths = [depth for depth, key in enumerate(chain) if key.table.__name__ in on_page]
        if depths and chain[depths[-1]].table.__name__ in classes:
            rows[dotted(chain[depths[-1] :])] = chain[-1]
    return rows


def rows_of_keys(names: list[str]) -> dict[str, KeyInfo]:
    every = {dotted(chain).removeprefix("species.NAME."): chain[-1] for chain in all_keys(Scenario)}
    rows = {}
    for name in names:
        rows[name] = every[name]
        rows |= {below: key for below, key in every.items() if below.startswith(f"{name}.")}
    return rows


def table(rows: dict[str, KeyInfo]) -> str:
    """A Markdown table, without the columns that would be empty."""
    columns = {
        "Key": [f"`{name}`" for name in rows],
        "Default": [default_of(key) for key in rows.values()],
        "Unit": [unit_of(key) for key in rows.values()],
        "Seasonal": ["yes" if key.seasonal else "" for key in rows.values()],
        "Meaning": [(key.field.description or "").replace("|", r"\|") for key in rows.values()],
    }
    filled = [[heading, "---", *cells] for heading, cells in columns.items() if any(cells)]
    return "\n".join(f"| {' | '.join(line)} |" for line in zip(*filled, strict=True))


def with_tables(page: str) -> str:
    on_page = {name for names in BLOCK.findall(page) for name in names.split()}

    def block(match: re.Match[str]) -> str:
        names = match[1].split()
        rows = rows_of_classes(names, on_page) if names[0][0].isupper() else rows_of_keys(names)
        return f"<!-- keys: {match[1]} -->\n\n{table(rows)}\n\n<!-- end of keys -->"

    return BLOCK.sub(block, page)


def hover_text(key: KeyInfo) -> str:
    meaning = re.sub(r"\[([^][]+)\]\([^)]+\)", r"\1", key.field.description or "")  # links lead nowhere here
    sentences = [meaning]
    if key.unit:
        sentences.append(f"Unit: {unit_of(key)}")
    if key.seasonal:
        sentences.append("A season may set it")
    return ". ".join(sentences) + "."


def schema() -> dict[str, Any]:
    """Pydantic's schema in draft 7, which editors read, and without null, which TOML lacks."""
    raw = Scenario.model_json_schema()
    tables = {key.subtable.__name__: key.subtable for *_, key in all_keys(Scenario) if key.subtable}
    tables["Scenario"] = Scenario
    copied = ("type", "enum", "minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum")
    copied += ("minItems", "maxItems", "required")

    def convert(node: Any) -> Any:
        if "$ref" in node:
            return convert(raw["$defs"][node["$ref"].rpartition("/")[2]])
        if "anyOf" in node:
            options = [convert(option) for option in node["anyOf"] if option != {"type": "null"}]
            return options[0] if len(options) == 1 else {"anyOf": options}
        result = {word: node[word] for word in copied if word in node}
        for word in ("items", "additionalProperties"):
            if isinstance(node.get(word), dict) and node[word]:
                result[word] = convert(node[word])
        if "prefixItems" in node:
            result["items"] = [convert(item) for item in node["prefixItems"]]
        if "properties" in node:
            result |= {"additionalProperties": False, "properties": {}}
            for name, value in node["properties"].items():
                key = key_info(tables[node["title"]], name)
                entry = result["properties"][name] = {"description": hover_text(key)} | convert(value)
                if value.get("default") is not None and not key.subtable:
                    entry["default"] = shortest(value["default"])
        return result

    document = convert(raw)
    document["required"] = ["format", *document["required"]]
    top = document["properties"]
    for lists in (top["sweep"], top["schedule"]["properties"]["values"]):
        # TOML makes nested tables of a dotted key that is typed without quotes.
        lists["additionalProperties"] = {"type": ["array", "object"]}
    return {"$schema": "http://json-schema.org/draft-07/schema#", "title": "predator-abm scenario"} | document


def outdated() -> dict[Path, str]:
    """The right text of each file that lacks it."""
    texts = {page: with_tables(page.read_text(encoding="utf-8")) for page in sorted(DOCS.glob("*.md"))}
    texts[SCHEMA] = json.dumps(schema(), indent=2, ensure_ascii=False) + "\n"
    return {
        path: text
        for path, text in texts.items()
        if not path.exists() or path.read_text(encoding="utf-8") != text
    }


if __name__ == "__main__":
    for path, text in outdated().items():
        path.write_text(text, encoding="utf-8", newline="\n")
        print(f"Rewrote {path.name}")
