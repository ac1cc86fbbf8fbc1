"""A whole experiment, and the points of its sweep."""

import secrets
from collections.abc import Mapping
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

import tomli_w
from pydantic import PrivateAttr, ValidationError, field_validator

from abm import garbage
from abm.errors import InputError
from abm.scenario import arena_checks, checks, keys, limits, resolution, stages, sweep_labels
from abm.scenario.arena import Arena
from abm.scenario.fields import NO_UNIT, Key
from abm.scenario.landscape import Landscape
from abm.scenario.messages import explain
from abm.scenario.notices import find_notices
from abm.scenario.species import Link, Species
from abm.scenario.spectrum import Spectrum, expand
from abm.scenario.timing import Introduction, Run, Schedule, sample_times
from abm.scenario.values import AtLeastOne, Name, Part

FORMAT = 1


class Pair(NamedTuple):
    """A link of the food web, with the names at its ends."""

    predator: str
    prey: str
    link: Link


class Scenario(Part):
    """An experiment. It takes the keys of a scenario file, with dicts for the tables.

    Args:
        **document: The top-level keys of a scenario file, which docs/scenarios.md describes: `run` and
            `species`, and optionally `name`, `description`, `reference`, `time_unit`, `format`,
            `landscape`, `arena`, `spectrum`, `introductions`, `schedule` and `sweep`.

    Raises:
        InputError: If the scenario is not valid. The message names the key and the cause.

    >>> Scenario(run={"duration": 10}, species={"mite": {"count": 20, "death_rate": 0.1}}).run.duration
    10.0
    """

    format: AtLeastOne = Key(
        "The version of the file format. A file must give it",
        default=FORMAT,
        unit=NO_UNIT,
        if_absent="required",
    )
    name: str = Key("The title of the report", default="", if_absent="the file's name")
    description: str = Key("What the experiment shows", default="")
    reference: str = Key("The source of the model or of its parameters", default="")
    time_unit: str = Key(
        "The word for the unit of time in labels, such as `day`. It converts nothing", default=""
    )
    run: Run = Key("The length of the run, its replicates and what is recorded")
    landscape: Landscape = Key("The patches", default=Landscape(), if_absent="one patch")
    arena: Arena | None = Key(
        "In place of `landscape`: an [open arena](arenas.md), in which animals have positions", default=None
    )
    species: dict[Name, Species] = Key("A table for each species", entry="NAME")
    spectrum: dict[Name, Spectrum] | None = Key(
        "A table for each set of size classes", default=None, entry="NAME"
    )
    introductions: tuple[Introduction, ...] | None = Key("A list of additions at set times", default=None)
    schedule: Schedule | None = Key("The seasons", default=None)
    sweep: dict[str, tuple[Any, ...]] | None = Key(
        'For each dotted key, the list of values to run. To name one, write `{ label = "…", value = … }`',
        default=None,
    )
    # The labels are kept apart, by entry and place in its list, so that `sweep` holds plain values.
    _labels: dict[str, dict[int, str]] = PrivateAttr(default_factory=dict)

    _dotted = field_validator("sweep", mode="before")(keys.flatten)

    def __init__(self, /, **document: Any) -> None:
        version = document.get("format")
        if isinstance(version, int) and version > FORMAT:
            raise InputError(
                f"format: {version} is newer than this release reads ({FORMAT}). Please upgrade."
            )
        document, labels = sweep_labels.taken_out(keys.plain(document))
        try:
            super().__init__(**document)
        except ValidationError as error:
            raise InputError(explain(error, Scenario, document)) from None
        self._labels = labels
        if self.arena:
            if self.landscape != Landscape():
                raise InputError("arena: takes the place of [landscape]. Keep only one of the two tables.")
            # To counts and densities, an arena is one patch of its own area.
            vars(self)["landscape"] = self.landscape.model_copy(update={"patch_area": self.arena.area})
        checks.check(self)

    def __eq__(self, other: object) -> bool:
        # Pydantic would also compare the cached properties, some of which hold the scenario itself.
        return isinstance(other, Scenario) and self.to_toml() == other.to_toml()

    def __hash__(self) -> int:
        return hash(self.to_toml())

    @classmethod
    def from_dict(cls, document: Mapping[str, Any]) -> "Scenario":
        """A scenario from nested dicts with the keys of a scenario file.

        Args:
            document: The tables and keys, as `to_dict` or a TOML reader gives them.

        Returns:
            The checked scenario.

        Raises:
            InputError: If the scenario is not valid. The message names the key and the cause.
        """
        return cls(**document)

    def to_dict(self) -> dict[str, Any]:
        """The scenario as nested dicts, with its defaults written out.

        Returns:
            A fresh copy made of dicts, lists and plain values, which `from_dict` takes.
        """
        document = self.model_dump(exclude_none=True, exclude={"landscape"} if self.arena else None)
        return sweep_labels.put_back(keys.plain(document), self._labels)

    def to_toml(self) -> str:
        """The text of a scenario file, with its defaults written out.

        Returns:
            TOML that loads as an equal scenario.
        """
        document = self.to_dict()
        sweep = document.pop("sweep", None)
        text = tomli_w.dumps(document, multiline_strings=True)
        return text if sweep is None else f"{text}\n{sweep_labels.as_toml(sweep)}"

    def with_values(self, values: Mapping[str, Any]) -> "Scenario":
        """A copy with dotted keys set, as by --set. A swept key leaves the sweep; None removes a key.

        Args:
            values: The new value of each dotted key, such as `species.mite.count`.

        Returns:
            The changed scenario. This one stays as it is.

        Raises:
            InputError: If a key is unknown, or the result is not a valid scenario.

        >>> import abm
        >>> scenario = abm.load_scenario("holling").with_values({"run.replicates": 5})
        >>> scenario.run.replicates
        5
        """
        document = self.to_dict()
        for key, value in values.items():
            for swept in list(document.get("sweep") or ()):
                if keys.split(swept) == keys.split(key):
                    del document["sweep"][swept]
                elif keys.split(key) in map(keys.split, keys.together(swept)):
                    raise InputError(f"{key}: is swept in step with other keys. Change the sweep instead.")
            keys.assign(document, key, value)
        return checks.without_strays(Scenario(**document), self)

    def explicit(self) -> "Scenario":
        """A copy that leaves nothing to chance or to a later release's defaults: it has a seed.

        Returns:
            A copy with a seed, and with `record_every` and `snapshots` if all its points agree on them.
        """
        settled: dict[str, Any] = {"seed": secrets.randbelow(2**32)}
        for key in ("record_every", "snapshots"):
            values = {getattr(point, key) for point in self.points}
            if len(values) == 1:
                settled[key] = values.pop()
        document = self.to_dict()
        document["run"] = settled | document["run"]
        whole = Scenario(**document)
        if self.sweep and not any(keys.split(key)[0] == "run" for key in self.swept[0]):
            # The points have been checked, and only their run changes.
            vars(whole)["points"] = [point._with_run(whole.run) for point in self.points]
            vars(whole)["swept"] = self.swept
        return whole

    def _with_run(self, run: Run) -> "Scenario":
        """An unchecked copy, without the cached properties."""
        copy = object.__new__(Scenario)  # model_copy takes several times as long
        kept = {name: value for name, value in vars(self).items() if name in _KEPT_WITH_ANOTHER_RUN}
        copy.__setstate__(self.__getstate__() | {"__dict__": kept | {"run": run}})
        return copy

    @cached_property
    def swept(self) -> list[dict[str, Any]]:
        """The values of the swept keys at each point: every combination, the last key fastest."""
        axes = []
        for entry, values in (self.sweep or {}).items():
            names = keys.together(entry)
            if len(names) == 1:
                axes.append([{names[0]: value} for value in values])
            else:
                axes.append([dict(zip(names, row, strict=True)) for row in values])
        return [{key: value for part in parts for key, value in part.items()} for parts in product(*axes)]

    @cached_property
    def points(self) -> list["Scenario"]:
        """One scenario without a sweep for each point."""
        if not self.sweep:
            return [self]
        with garbage.collected_rarely():
            points = self._variants("sweep", "point", self.swept)
        limits.require(sum(map(checks.output_rows, points)), limits.ROWS, "sweep", "output rows")
        return points

    @cached_property
    def notices(self) -> list[str]:
        """A message for each key that can have no effect, is overridden, or does something unexpected."""
        return [str(notice) for notice in find_notices(self)]

    @cached_property
    def seasons(self) -> list["Scenario"]:
        """One scenario without a schedule for each season."""
        if self.schedule is None:
            return [self]
        values = self.schedule.values
        seasons = [{key: values[key][i] for key in values} for i in range(len(self.schedule.times))]
        return self._variants("schedule", "season", seasons)

    def _variants(self, table: str, noun: str, variants: list[dict[str, Any]]) -> list["Scenario"]:
        base = self._opened_for({key for values in variants for key in values}, without={table, "sweep"})
        scenarios = []
        for number, values in enumerate(variants):
            document = keys.plain(base)
            try:
                for key, value in values.items():
                    keys.assign(document, key, value)
                scenarios.append(checks.without_strays(Scenario(**document), self))
            except InputError as error:
                raise InputError(f"{table}, {noun} {number}: {error}") from None
        return scenarios

    def _opened_for(self, changed: set[str], without: set[str]) -> dict[str, Any]:
        """A document in which only the tables that these keys lead into are dicts.

        The others stay the checked objects, so that the variants share them and need not check them again.
        """
        without = without | {"landscape"} if self.arena else without  # an arena makes its own
        document: dict[str, Any] = keys.plain(self.model_dump(exclude=without, exclude_defaults=True))
        paths = [keys.split(key) for key in changed]
        for name in {"run", "landscape"} - without - {path[0] for path in paths if path}:
            document[name] = getattr(self, name)
        for name, species in self.species.items():
            ways_in = (["species", name], ["species", *keys.split(name)])
            if not any(path[: len(way)] == way for path in paths for way in ways_in):
                document["species"][name] = species
        return document

    @cached_property
    def community(self) -> dict[str, Species]:
        """Every species, the classes of the spectra included, in the order of the tables."""
        community = expand(self.species, self.spectrum or {})
        return arena_checks.in_arena(community) if self.arena else community

    @cached_property
    def pairs(self) -> list[Pair]:
        """Every link, predator by predator, in the order of the tables."""
        return [
            Pair(name, *eats) for name, species in self.community.items() for eats in species.eats.items()
        ]

    @cached_property
    def changing(self) -> set[str]:
        """The species whose number can change within a season, other than by being eaten."""
        names = {release.species for release in self.introductions or ()}
        if self.landscape.renew_patches and not self.run.replace_prey:
            names |= {name for name, species in self.community.items() if not species.is_individual}
        for season in self.seasons:
            for name, species in season.community.items():
                if species.comes_or_goes:
                    names.add(name)
                names |= {change.into for change in species.changes or ()}
                names |= {left for link in species.eats.values() for left in link.remains or ()}
                if species.breeds and not self.run.remove_offspring:
                    names.add(species.offspring or name)
        return names

    @cached_property
    def varying(self) -> list[str]:
        """The species whose numbers rise or fall, if the scenario is about births and deaths at all."""
        everyone = [species for season in self.seasons for species in season.community.values()]
        has_turnover = any(species.comes_or_goes or species.breeds for species in everyone)
        if self.run.remove_offspring or not has_turnover or not self.changing:
            return []
        eaten = set() if self.run.replace_prey else {pair.prey for pair in self.pairs}
        return [name for name in self.community if name in self.changing or name in eaten]

    @cached_property
    def families(self) -> list[list[str]]:
        """The groups of species that change into one another or bear one another."""
        return stages.families(self)

    @cached_property
    def fastest_rate(self) -> float:
        """One over the shortest time scale on which the populations change."""
        return resolution.fastest_rate(self)

    @cached_property
    def course_steps(self) -> int:
        """Into how many equal steps the course of the populations is cut, whatever `record_every` is."""
        return resolution.course_steps(self)

    @property
    def course_times(self) -> Any:
        """An array of the ends of those steps from time 0 on, and of the starts of any generations."""
        import numpy as np  # here, so that a bad file is refused without waiting for it

        if not self.course_steps:
            return np.zeros(0)
        times = np.linspace(0, self.run.duration, self.course_steps + 1)
        starts = [time for name in self.community for time in resolution.generation_starts(self, name)]
        return np.union1d(times, starts) if starts else times

    def cut_short(self, time: float) -> "Scenario":
        """The same run, ending at `time` if that lies within it. Theory is compared with it in mid-run.

        Args:
            time: The new duration.

        Returns:
            The shorter scenario, or this one.
        """
        if not 1 / limits.LARGEST_NUMBER <= time < self.run.duration:
            return self
        sampling = {"run.record_every": self.record_every, "run.snapshots": self.snapshots}
        return self.with_values({"run.duration": time} | sampling)

    @cached_property
    def has_demography(self) -> bool:
        """Whether it is more than a feeding trial."""
        return bool(self.changing or self.schedule)

    @property
    def record_every(self) -> float:
        """By default a feeding trial is counted at its start and end, and anything else 100 times."""
        return self.run.record_every or self.run.duration / (100 if self.has_demography else 1)

    @property
    def sample_times(self) -> list[float]:
        """When the populations are counted, from 0 to the end of the run."""
        return list(sample_times(self.record_every, self.run.duration))

    @cached_property
    def snapshots(self) -> int:
        """How many looks at every patch the gap breakdown gets."""
        if self.run.snapshots is not None:
            return self.run.snapshots
        if not self.pairs or (self.landscape.patches == 1 and not self.has_demography):
            return 0
        return resolution.usual_snapshots(self)


_KEPT_WITH_ANOTHER_RUN = {
    *Scenario.model_fields,
    "community",
    "pairs",
    "changing",
    "has_demography",
    "snapshots",
}
