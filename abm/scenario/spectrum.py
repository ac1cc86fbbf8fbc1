"""A size spectrum: many prey classes from one table."""

import math
from itertools import pairwise
from typing import Self

from pydantic import model_validator

from abm.scenario import limits
from abm.scenario.fields import NO_UNIT, SIZE, Key
from abm.scenario.species import Link, Species
from abm.scenario.values import AtLeastOne, Brood, Count, Part, Positive, Slope


class Spectrum(Part):
    """Classes NAME_1, NAME_2... spaced evenly in log size. A link to NAME stands for one to each class."""

    smallest: Positive = Key("The size of the first class", unit=SIZE)
    largest: Positive = Key("The size of the last class", unit=SIZE)
    classes: AtLeastOne = Key("The number of classes", unit=NO_UNIT)
    count: Count = Key("The total of all classes", unit="individuals")
    slope: Slope = Key("Numbers follow size^slope", default=0, unit=NO_UNIT)
    peak: Positive | None = Key(
        "Multiplies the numbers by a lognormal hump at this size", default=None, unit=SIZE
    )
    peak_width: Positive = Key("The hump's standard deviation in log size", default=0.5, unit=NO_UNIT)
    fragments: Brood = Key(
        "Pieces left by each meal, falling evenly into the smaller classes", default=0, unit="per capture"
    )

    @model_validator(mode="after")
    def _sizes_rise(self) -> Self:
        if self.largest <= self.smallest or not 2 <= self.classes <= limits.SPECIES:
            raise ValueError(f"needs largest above smallest, and 2 to {limits.SPECIES} classes")
        return self

    def members(self, name: str) -> dict[str, Species]:
        """The classes. Their shares follow size^slope, times a lognormal hump at `peak`."""
        ratio = self.largest / self.smallest
        sizes = [self.smallest * ratio ** (step / (self.classes - 1)) for step in range(self.classes)]
        logs = [self.slope * math.log(size) for size in sizes]
        if self.peak:
            humps = [(math.log(size / self.peak) / self.peak_width) ** 2 / 2 for size in sizes]
            logs = [log - hump for log, hump in zip(logs, humps, strict=True)]
        weights = [math.exp(log - max(logs)) for log in logs]
        # Cumulative rounding: rounding the running total keeps the sum of the classes at `count`.
        edges = [round(self.count * sum(weights[:end]) / sum(weights)) for end in range(self.classes + 1)]
        return {
            f"{name}_{number}": Species(count=high - low, size=float(f"{size:.12g}"))
            for number, (size, (low, high)) in enumerate(zip(sizes, pairwise(edges), strict=True), 1)
        }

    def links(self, name: str, link: Link) -> dict[str, Link]:
        """A link to each class. Fragments of a meal fall evenly into the smaller classes."""
        names = [f"{name}_{number + 1}" for number in range(self.classes)]
        links = dict.fromkeys(names, link)
        if not self.fragments:
            return links
        for rank in range(1, self.classes):
            remains = dict.fromkeys(names[:rank], self.fragments / rank) | (link.remains or {})
            links[names[rank]] = link.model_copy(update={"remains": remains})
        return links


def expand(species: dict[str, Species], spectra: dict[str, Spectrum]) -> dict[str, Species]:
    """Every species, with the spectra written out class by class."""
    if not spectra:
        return species
    expanded: dict[str, Species] = {}
    for name, spectrum in spectra.items():
        expanded |= spectrum.members(name)
    for name, member in species.items():
        links: dict[str, Link] = {}
        for prey in member.eats.keys() & spectra.keys():
            links |= spectra[prey].links(prey, member.eats[prey])
        links = {prey: links[prey] for prey in expanded if prey in links}
        links |= {prey: link for prey, link in member.eats.items() if prey not in spectra}
        expanded[name] = member.model_copy(update={"eats": links})
    return expanded
