"""Scenarios from files and by name."""

import tomllib
from pathlib import Path
from typing import Any

from abm.errors import InputError, suggestion
from abm.files import decode, entries, read_bytes
from abm.scenario import catalogue, limits
from abm.scenario.messages import toml_hint
from abm.scenario.scenario import FORMAT, Scenario

# A wheel carries the scenarios inside the package; a checkout keeps them at its top.
_IN_WHEEL = Path(__file__).parent / "bundled"
_BUNDLED = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2] / "scenarios"
SCHEMA = Path(__file__).resolve().with_name("scenario.schema.json")


def bundled_scenarios(matching: str | None = None) -> list[str]:
    """The names of the scenarios that come with the package.

    Args:
        matching: Words to look for in each one's name, topic, description and reference. By default all
            are given.

    Returns:
        The names in alphabetical order. `load_scenario` takes any of them.

    >>> import abm
    >>> abm.bundled_scenarios("type3")
    ['hill', 'practice', 'search_image']
    """
    names = sorted(path.stem for path in entries(_BUNDLED, "*.toml"))
    if matching is None:
        return names
    return [name for name in names if catalogue.matches(str(matching), _searched_text(name))]


def _searched_text(name: str) -> str:
    document = tomllib.loads((_BUNDLED / f"{name}.toml").read_text(encoding="utf-8"))
    return " ".join([name, catalogue.topic_of(name), document["description"], document.get("reference", "")])


def load_scenario(source: str | Path | Scenario) -> Scenario:
    """The scenario in a file, or the bundled one of that name.

    Args:
        source: The path of a TOML file, or a name from `bundled_scenarios()`; a file of that name comes
            first. A Scenario is returned as it is.

    Returns:
        The checked scenario. One without a `name` takes its file's.

    Raises:
        InputError: If the file is missing or not valid. The message names the place and the cause.

    >>> import abm
    >>> abm.load_scenario("holling").run.replace_prey
    True
    """
    if isinstance(source, Scenario):
        return source
    return parse_scenario(read_bytes(locate(source), limits.FILE_BYTES), str(source))


def locate(source: str | Path) -> Path:
    """The file of that name, or else the bundled scenario's."""
    path = Path(source)
    if not path.is_file() and str(source) in bundled_scenarios():
        return _BUNDLED / f"{source}.toml"
    if path.is_dir():
        raise InputError(f"{source}: is a folder. Name a scenario file, such as {path / 'scenario.toml'}.")
    if not path.exists():
        hint = suggestion(path.stem, bundled_scenarios())
        if len(found := bundled_scenarios(str(source))) > 1:
            hint = f"These bundled scenarios match it: {', '.join(found)}."
        elif found:
            hint = f"Did you mean '{found[0]}'?"
        raise InputError(f"{source}: no such file or bundled scenario. {hint}")
    return path


def parse_scenario(content: bytes, place: str) -> Scenario:
    """The scenario in a file's content; `place` names the file in errors."""
    text = decode(content, place)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{place}: not valid TOML: {error}. {toml_hint(text, str(error))}".strip()) from None
    if "format" not in document:
        raise InputError(f"{place}: format: is required. Start the file with `format = {FORMAT}`.")
    try:
        scenario = Scenario(**{"name": Path(place).stem} | document)
        scenario.points  # noqa: B018 (a bad value in the sweep is an error of this file too)
    except InputError as error:
        raise InputError("\n".join(f"{place}: {line}" for line in str(error).splitlines())) from None
    return scenario


def parse_setting(text: str) -> tuple[str, Any]:
    """The key and the value of KEY=VALUE. The value is read as TOML, or else as plain text."""
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f"--set {text}: should be KEY=VALUE, such as run.replicates=100.")
    if value.strip().lower() in ("true", "false"):  # as R and Python write them, too
        value = value.lower()
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        pass
    try:
        return key.strip(), float(value)  # .5 is a number to everyone but TOML
    except ValueError:
        return key.strip(), value
