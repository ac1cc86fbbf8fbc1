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


# Whole names, by role. A new name needs adding only here.
OFFERED = _counted("offered", "density", "initial", "available", "start", "added", "provided") | {
    *("n0", "nprey", "preyn", "initialdensity", "initialprey", "initialpreydensity", "initialnumber"),
    *("preynumber", "numberofprey", "preycount", "startingdensity", "dens", "prey"),
    *("noprey", "numprey", "noofprey", "numberprey", "hosts", "nhosts", "numberofhosts"),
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
DURATION |= {name + unit for name in DURATION for unit in TIME_UNITS} | {
    "minutes",
    "mins",
    "hours",
    "hrs",
    "days",
}
# These may hold a species, an animal's number or a proportion, so they are never taken unasked.
DOUBTFUL_PREDATORS = {"predator", "pred", "p"}
# These may count the predators or identify one, so their values must show which.
NUMBERED_PREDATORS = {"predno", "prednum", "prednumber", "predatorno", "predatornum", "predatornumber"}


def _set(text: str) -> set[str]:
    return set(text.split())


# Single words, for names that are not usual as a whole. A weak word is often used of other things.
STRONG_WORDS = {
    "prey": _set("offered provided supplied introduced stocked n0"),
    "eaten": _set(
        "eaten consumed killed captured consumption kills predated ingested parasitised parasitized"
    ),
    "survivors": _set("alive remaining survivors surviving survived uneaten unconsumed survival"),
}
WEAK_WORDS = {
    "prey": _set("density densities dens initial start starting available added"),
    "eaten": _set("dead deaths mortality missing attacked"),
    "survivors": _set("left end final live"),
}
# Whole names that are also used of other things, so the values must bear them out.
WEAK_NAMES = {"prey", "dead", "ndead", "numberdead", "nodead", "density", "dens", "start", "left", "initial"}
PREDATOR_WORDS = _set("predator predators pred preds consumer consumers parasitoid parasitoids foragers")
DURATION_WORDS = _set("time duration exposure elapsed period")
TRIAL_WORDS = _set("trial feeding foraging experiment experimental exp total of in length")
PERCENT_WORDS = _set("percent percentage pct perc")
PROPORTION_WORDS = _set("proportion prop fraction frac")
STATISTICS = {
    "mean": _set("mean average avg"),
    "se": _set("se sem stderr error"),
    "sd": _set("sd stdev std deviation"),
}
SAMPLE_SIZES = _set("n reps replicates nreps nrep nreplicates samplesize trials ntrials numberofreplicates")
# Words that show a column to measure or to label something, and so to count no animals.
MEASURES = _set(
    "mass weight wt biomass length width size height depth area volume temp temperature age stage instar "
    "sex id code date year month week ph salinity oxygen light speed log ln sqrt g mg kg ug mm cm °"
)
OTHER_COUNTS = _set("partial partially partly half control controls cumulative cum expected predicted fitted")
OTHER_TIMES = _set(
    "start end stop begin clock starvation starved hunger fasting acclimation acclimatisation handling "
    "search searching latency first photoperiod since until to per"
)
LABELS = _set(
    "id code treatment trt treat group block batch rep replicate replication trial run arena dish tank cage "
    "plate plot site date year month week sex stage instar"
)
CONTROLS = _set("control controls ctrl nopredator nopredators nopred predatorfree")
ABSENT = _set("no n none absent without false")  # in a column about the predator
NOUNS = {"prey": "prey offered", "eaten": "prey eaten", "survivors": "survivors"}
REPLICATE_WORDS = _set("rep repl replicate replication r trial run arena dish tank cage")


# Diets


class Quantity(NamedTuple):
    """A quantity's usual column names, and the values that it can take."""

    names: set[str]
    minimum: float
    maximum: float


# These names mark a field survey, where the diet was not taken from the sample that shows the supply.
IN_THE_FIELD = _set("environment env environmental habitat field water plankton benthos drift ambient")
IN_THE_GUT = _set(
    "diet gut guts stomach stomachs gutcontents stomachcontents scat scats faeces feces pellets"
)
QUANTITIES = {
    "available": Quantity(OFFERED | IN_THE_FIELD | {"control", "controls", "availability", "supply"}, 0, inf),
    "eaten": Quantity(EATEN | IN_THE_GUT | {"used", "use", "ingested"}, 0, inf),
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
CONSUMERS = _set("predator predatorspecies consumer species fishspecies")
ABOUT_A_SAMPLE = _set("total sum station day time lat lon latitude longitude fullness")
INDIVIDUALS = _set("individual ind id animal specimen fish bird sample stomach gut scat")
