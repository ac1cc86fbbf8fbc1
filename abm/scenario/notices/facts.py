"""What can happen at one point of a sweep, in any of its seasons.

Each set errs towards "it can", so that a key is never called idle while it has an effect.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import TYPE_CHECKING

from abm.scenario.landscape import Landscape
from abm.scenario.species import Link, Species

if TYPE_CHECKING:
    from abm.scenario.scenario import Scenario


class Facts:
    """The sets hold the names of species, or (predator, prey). A spectrum's classes count one by one."""

    def __init__(self, point: Scenario, leavers: Collection[str] = ()) -> None:
        self.point, self.run = point, point.run
        self.length = point.run.warmup + point.run.duration
        self.variants = [item for season in point.seasons for item in season.community.items()]
        self.present = {name for name, species in self.variants if species.total or species.immigration_rate}
        for release in point.introductions or ():
            if release.count and release.time <= point.run.duration:
                self.present.add(release.species)
        self.meets: set[tuple[str, str]] = set()
        self.catches: set[tuple[str, str]] = set()
        self.breeders: set[str] = set()
        self.supplied: set[str] = set()  # by births, changes or remains
        while True:  # fixed-point iteration: a species that is supplied may feed or supply others
            known = len(self.present), len(self.catches)
            self._follow_the_web()
            self.present |= self.supplied
            if known == (len(self.present), len(self.catches)):
                break
        self.caught = {prey for _, prey in self.catches}
        self.living = [(name, species) for name, species in self.variants if name in self.present]
        self.leavers = {name for name, species in self.living if species.leaving or name in leavers}
        self.movers = self.leavers | {name for name, species in self.living if species.dispersal_rate}
        self.barriers, self.can_step = _passages(point.landscape)
        self.hunted = {
            prey for predator, prey in self.meets if predator != prey or not self.is_always_alone(prey)
        }

    def _follow_the_web(self) -> None:
        for name, species in self.variants:
            if name not in self.present:
                continue
            breeds = bool(species.birth_rate or (species.generations and species.generations.offspring))
            for prey, link in species.eats.items():
                if prey in self.present and link.attack:
                    self.meets.add((name, prey))
                    if not obstacle(species, link, self.point.community[prey].size):
                        self.catches.add((name, prey))
                if (name, prey) in self.catches:
                    breeds = breeds or bool(link.conversion or (species.breeds_from_reserves and link.energy))
                    self.supplied.update(left for left, number in (link.remains or {}).items() if number)
            if breeds:
                self.breeders.add(name)
                if not self.run.remove_offspring:
                    self.supplied.add(species.offspring or name)
            for change in species.changes or ():
                if change.rate and (change.contact or name) in self.present:
                    self.supplied.add(change.into)

    def members(self, prey: str) -> list[str]:
        """The species that a link's name stands for: itself, or the classes of a spectrum."""
        spectrum = (self.point.spectrum or {}).get(prey)
        if spectrum is None:
            return [prey]
        return [f"{prey}_{number + 1}" for number in range(spectrum.classes)]

    def links_of(self, predator: str) -> list[tuple[str, Link]]:
        """Its links, in every season, to the prey that it can meet."""
        links = (item for species in self.variants_of(predator) for item in species.eats.items())
        return [(prey, link) for prey, link in links if (predator, prey) in self.meets]

    def travels(self, name: str) -> bool:
        """Whether a member can set out on a journey. A leaving rule makes one even to the same patch."""
        species = self.point.community[name]
        return name in self.movers and bool(self.can_step or name in self.leavers or drifts(species))

    def variants_of(self, name: str) -> list[Species]:
        """The species as it is in each season."""
        return [season.community[name] for season in self.point.seasons]

    def starves_on_the_way(self, name: str) -> bool:
        """Whether every journey outlasts the starvation_time, in every season."""
        kinds = self.variants_of(name)
        return all(kind.starvation_time and kind.starvation_time < kind.travel_time for kind in kinds)

    def is_always_alone(self, name: str) -> bool:
        """Whether no patch ever holds two of the species."""
        is_added = any(release.species == name for release in self.point.introductions or ())
        kinds = self.variants_of(name)
        if is_added or name in self.supplied or any(kind.immigration_rate for kind in kinds):
            return False
        if all(kind.total < 2 for kind in kinds):
            return True
        patches = sum(map(bool, self.point.landscape.per_patch("quality")))
        return not self.travels(name) and all(
            kind.total <= patches if kind.counts is None else max(map(max, kind.counts)) < 2 for kind in kinds
        )


def drifts(species: Species) -> bool:
    return bool(species.drift and species.drift.share)


def loses_drifters(species: Species) -> bool:
    drift = species.drift
    return bool(drift and drift.share and (drift.survival < 1 or species.travel_mortality))


def obstacle(predator: Species, link: Link, size: float | None) -> str:
    """Why a prey of this size is never caught, or "" if it can be."""
    if not link.attack:
        return "attack_rate is 0"
    for key in ("preference", "capture_probability", "taste"):
        if not getattr(link, key):
            return f"{key} is 0"
    if link.danger == 1:
        return "danger is 1"
    if predator.search_image and not predator.search_image.naive_detection:
        return "search_image.naive_detection is 0, and it starts without a search image"
    if (sieve := predator.sieve) and size:
        if not sieve.hole_spread and size <= sieve.hole_size:
            return "the prey is no larger than sieve.hole_size"
        if sieve.largest_size and not sieve.largest_spread and size > sieve.largest_size:
            return "the prey is larger than sieve.largest_size"
    return ""


def _passages(landscape: Landscape) -> tuple[int, bool]:
    """How many barriers stand between patches, and whether any step leads to another patch."""
    rows, columns = landscape.shape
    if landscape.map is None:
        return 0, rows * columns > 1
    # Only a torus has a passage beyond the last column or row.
    eastward = columns if landscape.wrap and columns > 1 else columns - 1
    southward = rows if landscape.wrap and rows > 1 else rows - 1
    layout = landscape.layout
    barriers = sum(column < eastward for _, column in layout.east)
    barriers += sum(row < southward for row, _ in layout.south)
    closed = 0 if landscape.barrier_crossing else barriers
    return barriers, rows * eastward + columns * southward > closed
