"""What a column's name and unit say that it holds. Its values are judged elsewhere."""

import re
from dataclasses import dataclass
from functools import lru_cache

from abm.spreadsheets import names
from abm.spreadsheets.columns import words

_USUAL = {"eaten": names.EATEN, "survivors": names.LEFT, "prey": names.OFFERED}
_SPACE = {"l", "ml", "litre", "liter", "m", "cm", "ha", "km"}
_OF_COUNTS = {"n", "no", "num", "number", "of", "total", "count", "prey", "standard", "err", "dev"}
_QUALIFIERS = set().union(*names.STATISTICS.values(), names.PERCENT_WORDS, names.PROPORTION_WORDS)


@dataclass(frozen=True)
class Heading:
    """A column's name, taken apart.

    Attributes:
        words: Its words, with those of the unit.
        role: "prey", "eaten" or "survivors", if it names such a count.
        strength: How surely: 3 for a usual name, down to 1 for a name that only holds a weak word.
        kind: What else it names, such as "midge" in "Midge eaten".
        scale: "count", "percent" or "proportion".
        statistic: "mean", "se" or "sd", if it names one.
        per: "time", "predator" or "space", if the count has been divided by one.
        time_unit: The unit of time that it names, if any.
    """

    words: frozenset[str]
    role: str | None
    strength: int
    kind: str
    scale: str
    statistic: str | None
    per: str | None
    time_unit: str | None

    @property
    def is_measure(self) -> bool:
        return bool(self.words & names.MEASURES)


@lru_cache(maxsize=4096)
def heading(name: str) -> Heading:
    """Take a name apart, splitting CamelCase too."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|ID)", " ", name[:200]).replace("/", " per ")
    spaced = re.sub(r"(?i)\bs\. ?([ed])\b(\. ?m\b)?", r"s\1", spaced)  # S.E., S.E.M. and S.D.
    everything = words(spaced, units=True)
    present = set(everything)
    if "°" in name or "º" in name or re.search(r"[(\[]\s*(deg\w*)?\s*[CFK]?\s*[)\]]", name):
        present.add("°")
    scale = "count"
    if "%" in name or present & names.PERCENT_WORDS:
        scale = "percent"
    elif present & names.PROPORTION_WORDS:
        scale = "proportion"
    statistics = [statistic for statistic in ("se", "sd", "mean") if present & names.STATISTICS[statistic]]
    units = [names.TIME_UNITS[word] for word in everything if word in names.TIME_UNITS]
    core = [word for word in words(spaced) if word not in _QUALIFIERS]
    if "per" in core:
        core = core[: core.index("per")]
    role, strength, kind = _role(core)
    of_predators = set(core) & names.PREDATOR_WORDS and "by" not in core
    of_other_things = present & (names.MEASURES | names.OTHER_COUNTS) or set(core) & names.DURATION_WORDS
    per = _divisor(name, everything)
    if of_predators or (of_other_things and per != "space"):
        role, strength = None, 0
    statistic = statistics[0] if statistics else None
    return Heading(
        frozenset(present), role, strength, kind, scale, statistic, per, units[-1] if units else None
    )


def _role(core: list[str]) -> tuple[str | None, int, str]:
    """The count that some words name, how surely, and what else they name."""
    if "not" in core and set(core) & names.STRONG_WORDS["eaten"]:
        return "survivors", 2, ""
    for role, usual in _USUAL.items():
        if "".join(core) in usual:
            return role, 2 if "".join(core) in names.WEAK_NAMES else 3, ""
    for strength, vocabulary in ((2, names.STRONG_WORDS), (1, names.WEAK_WORDS)):
        for role in _USUAL:
            if set(core) & vocabulary[role]:
                known = _OF_COUNTS | names.STRONG_WORDS[role] | names.WEAK_WORDS[role]
                return role, strength, "_".join(word for word in core if word not in known)
    for size in range(min(len(core), 12) - 1, 0, -1):  # a usual name at one end, as in Nprey1
        for found, rest in ((core[:size], core[size:]), (core[-size:], core[:-size])):
            for role, usual in _USUAL.items():
                if "".join(found) in usual:
                    return role, 0 if found == ["prey"] else 1, "_".join(rest)
    return None, 0, ""


def _divisor(name: str, everything: list[str]) -> str | None:
    after = set(everything[everything.index("per") :]) if "per" in everything else set()
    if re.search(r"[-−⁻][123¹²³]", name):  # as in ind L-1
        after = set(everything)
    if after & names.PREDATOR_WORDS or "capita" in after:
        return "predator"
    if after & names.TIME_UNITS.keys() or "rate" in everything:
        return "time"
    return "space" if after & _SPACE else None


def is_trial_column(name: str) -> bool:
    """Whether a text is a likely name in the header of feeding trials."""
    if len(words(name, units=True)) > 6:  # a sentence
        return False
    usual = "".join(words(name))
    return usual in names.DURATION or usual in names.PREDATORS or heading(name).strength > 0
