"""The usual names of columns, which are found unasked.

Add a name as `columns.key` would give it: in lower case, without spaces, accents or units in brackets.
"""

from math import inf
from typing import NamedTuple

# Feeding trials


def _counted(*names: str) -> set[str]:
    """Each name, alone and after the usual words for a count."""
    counts = ("", "n", "no", "num", "number", "numberof", "noof", "total")
    return {count + prey + name for count in counts for prey in ("", "prey") for name in names}


OFFERED = _counted("offered", "density", "initial", "available", "start", "added", "provided") | {
    *("n0", "nprey", "preyn", "initialdensity", "initialprey", "initialpreydensity", "initialnumber"),
    *("preynumber", "numberofprey", "preycount", "startingdensity", "dens", "prey"),
}
EATEN = _counted("eaten", "consumed", "killed", "dead", "captured") | {"ne", "kill", "kills", "consumption"}
LEFT = _counted("left", "alive", "remaining", "survivors", "surviving", "survived")
DURATION = {"time", "duration", "t", "trialtime", "trialduration", "triallength", "exposure", "exposuretime"}
PREDATORS = _counted("predators", "predator", "pred", "preds") | {
    *("p0", "p", "predno", "predatornumber", "predatorcount", "predatordensity", "preddensity"),
}
TIME_UNITS = {
    spelling: unit
    for unit, spellings in {
        "second": "s sec secs second seconds",
        "minute": "min mins minute minutes",
        "hour": "h hr hrs hour hours",
        "day": "d day days",
    }.items()
    for spelling in spellings.split()
}
DURATION |= {name + unit for name in DURATION for unit in TIME_UNITS} | {"minutes", "hours", "days"}
# These may hold a species, an animal's number or a proportion, so they are never taken unasked.
DOUBTFUL_PREDATORS = {"predator", "pred", "p"}


# Diets


class Quantity(NamedTuple):
    """A quantity's usual column names, and the values that it can take."""

    names: set[str]
    minimum: float
    maximum: float


QUANTITIES = {
    "available": Quantity(OFFERED | {"control", "controls", "availability", "environment", "supply"}, 0, inf),
    "eaten": Quantity(EATEN | {"diet", "used", "ingested"}, 0, inf),
    "left": Quantity(LEFT | {"grazed", "experimental", "final"}, 0, inf),
    "fraction": Quantity({"fraction", "fractioneaten", "proportioneaten"}, 0, 1),
    "forage_ratio": Quantity({"forageratio", "eprime"}, 0, inf),
    "electivity": Quantity({"electivity", "e", "ivlev", "ivleve", "ivlevse"}, -1, 1),
    "filtering_rate": Quantity({"filteringrate", "clearancerate", "clearance", "mortalityrate"}, -inf, inf),
    "feeding_rate": Quantity({"feedingrate", "ingestionrate"}, -inf, inf),
}
KINDS = {
    "kind",
    "prey",
    "preytype",
    "preykind",
    "preyspecies",
    "food",
    "foodtype",
    "item",
    "sizeclass",
    "class",
}
# Taken for the kind of prey only if no column has one of the names above.
OTHER_KINDS = {"species", "taxon", "category", "size", "type", "name"}
REPLICATES = {"replicate", "rep", "bottle", "trial", "arena"}
