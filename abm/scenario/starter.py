"""A new scenario file to edit, with a comment on each key."""

import re
import tomllib
from pathlib import Path

from abm.errors import InputError
from abm.files import decode, read_bytes
from abm.scenario import keys, limits
from abm.scenario.fields import keys_along
from abm.scenario.loading import SCHEMA, locate, parse_scenario
from abm.scenario.scenario import Scenario

_WIDTH = 110
_STARTER = """\
format = 1
description = "One predator feeds on prey at several densities. Parameters are illustrative."
time_unit = "hour"  # Names the unit of every time and rate below

[run]
duration = 100  # The observed time, in hours
warmup = 5  # Run first and not recorded, so that the predator does not start hungry
replicates = 200  # Independent runs at each density. More give narrower intervals
seed = 1  # Fixes the random numbers
replace_prey = true  # Eaten prey are put back. With false they run down

[species.prey]  # Use any name, here and below
count = 20  # The number at the start, in an arena of area 1

[species.predator]
count = 1

[species.predator.eats.prey]  # One such table for each kind of prey
attack_rate = 0.5  # Holling's a: the area searched per hour
handling_time = 0.1  # Holling's h: the hours spent on each prey

[sweep]  # Runs each of these values in place of the one above
"species.prey.count" = [5, 10, 20, 40, 80]
"""


def new_scenario(name: str | Path, source: str | Path | None = None) -> Path:
    """Write a short, commented scenario file to edit, as `abm new` does.

    Args:
        name: The new file, to which .toml is added if it is missing. No file is ever overwritten.
        source: A bundled scenario or a file to start from. By default, one predator and one prey.

    Returns:
        The file's path. Its first line lets an editor complete and check the keys.

    Raises:
        InputError: If the file exists or cannot be written, or the source is not a valid scenario.
    """
    path = Path(name)
    if not path.name.strip(". ") or str(name).endswith(("/", "\\")):
        raise InputError(f"'{name}' is no name for a file. Try a word, such as pond.")
    if path.suffix.lower() != ".toml":
        path = path.with_name(f"{path.name}.toml")
    text = _STARTER
    if source is not None:
        content = read_bytes(locate(source), limits.FILE_BYTES)
        time_unit = parse_scenario(content, str(source)).time_unit
        text = _commented(decode(content, str(source)), time_unit or "unit time")
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(f"#:schema {SCHEMA.as_uri()}\n{text}")
    except FileExistsError:
        raise InputError(f"{path}: exists already, and was left as it is. Choose another name.") from None
    except FileNotFoundError:
        raise InputError(f"{path}: there is no folder {path.parent}.") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}.") from None
    return path


def _commented(text: str, time_unit: str) -> str:
    """The text with the meaning of each key beside its first use. The user's own comments stay."""
    lines, table, explained, is_in_string = [], [], set(), False
    for line in text.split("\n"):
        if line.startswith("#:schema") and not is_in_string:
            continue
        header, setting = re.match(r"(\[+)([^\]]+)\]", line), re.match(r"([\w.]+) *=", line)
        if header and not is_in_string:
            table = keys.split(header[2]) + (["0"] if header[1] == "[[" else [])
        elif setting and not is_in_string and "#" not in line:
            meaning = _meaning((*table, *keys.split(setting[1])), time_unit)
            if meaning and meaning not in explained:
                explained.add(meaning)
                fits = len(line) + len(meaning) + 4 <= _WIDTH and '"""' not in line and "'''" not in line
                line = f"{line}  # {meaning}" if fits else f"# {meaning}\n{line}"
        is_in_string ^= (line.count('"""') + line.count("'''")) % 2 == 1
        lines.append(line)
    commented = "\n".join(lines)
    # Lines were told apart by their look alone, so an oddly laid out file is copied as it is.
    try:
        return commented if tomllib.loads(commented) == tomllib.loads(text) else text
    except ValueError:
        return text


def _meaning(path: tuple[str, ...], time_unit: str) -> str:
    """The first sentence of a key's description, and its unit."""
    described = keys_along(Scenario, path)
    if not described or len(path) == 1 or path[0] == "sweep":
        return ""
    key = described[max(described)]
    meaning = re.sub(r"\[([^\]]+)\]\([^)]*\)", r"\1", key.field.description or "").replace("`", "")
    first, *rest = meaning.split(". ")
    if rest and len(first) < 15:  # a symbol's name alone says too little
        first = f"{first}. {rest[0]}"
    unit = (key.unit or "").format(time=time_unit)
    return f"{first} ({unit})" if unit and unit != "individuals" else first
