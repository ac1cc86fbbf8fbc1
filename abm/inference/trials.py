"""Feeding trials as a target: the mean and the spread of the number eaten, at each set of conditions."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.errors import InputError, option, suggestion
from abm.experiment.tasks import Report
from abm.exploration.ranges import Range, Template
from abm.exploration.runner import Caps, Job
from abm.scenario import Scenario, keys
from abm.simulation.engines import compiled_engine
from abm.simulation.observations import Batch
from abm.simulation.state.rows import DIED
from abm.spreadsheets.series import species_named
from abm.spreadsheets.trial_data import Trials
from abm.theory.single_prey import Floats

MAX_CONDITIONS = 500
MAX_MEANS = 30  # for each prey; more conditions than this are pooled with their like
MIN_FREEDOM = 4  # for a spread to be a summary
SPREAD = "the spread between trials"
_UNNAMED = re.compile(r"(prey_?)?(\d*|[a-z])")


@dataclass(frozen=True)
class TrialsJob:
    """For each condition and prey, the mean number eaten; then the sums of squares about those means."""

    template: Template  # the free keys, and after them those that a condition sets
    conditions: list[list[Any]]
    sizes: list[int]
    links: list[int]
    prey: list[int]

    @property
    def width(self) -> int:
        return 2 * len(self.conditions) * len(self.links) + 2

    def measure(self, number: int, values: Sequence[Any], caps: Caps, report: Report) -> Floats:
        moments, events, growth = np.zeros((2, len(self.conditions), len(self.links))), 0, 0
        for index, (condition, size) in enumerate(zip(self.conditions, self.sizes, strict=True)):
            scenario = self.template.at([*values, *condition])
            batch = Batch(
                scenario,
                number * len(self.conditions) + index,
                size=size,
                times=(0.0, scenario.run.duration),
                max_growth=caps.growth,
                max_events=caps.events,
            )
            run = compiled_engine.rerun(batch, report)
            lost = run.eaten[:, self.links]
            if not scenario.run.replace_prey:  # a count of the dead cannot tell what they died of
                lost = lost + run.fates[:, self.prey, DIED]
            mean = lost.sum(axis=0) / size
            moments[:, index] = mean, ((lost - mean) ** 2).sum(axis=0)
            events = max(events, run.event_counts.max())
            growth = max(growth, (run.counts[:, 1] - run.counts[:, 0]).max())
        return np.append(moments, [events, growth])


class TrialsTarget:
    """Each trial starts the scenario afresh, with that trial's prey, predators and duration."""

    nuisances: Sequence[Range] = ()

    def __init__(
        self, scenario: Scenario, free: Sequence[str], seed: int, trials: Trials, chosen: Mapping[str, str]
    ) -> None:
        self.trials, self._notices = trials, list[str]()
        self.predator, self.prey = self._match_species(scenario, chosen)
        design = np.column_stack([trials.predators, trials.duration, trials.offered])
        self.design, condition, self.sizes = np.unique(
            design, axis=0, return_inverse=True, return_counts=True
        )
        self._check_design()
        scenario, names = self._prepared(scenario, free)
        pairs = [pair[:2] for pair in scenario.pairs]
        self.job: Job = TrialsJob(
            Template(scenario, [*free, *names], seed),
            [
                [int(predators), duration, *map(int, prey)]
                for predators, duration, *prey in self.design.tolist()
            ],
            self.sizes.tolist(),
            [pairs.index((self.predator, prey)) for prey in self.prey],
            [list(scenario.community).index(prey) for prey in self.prey],
        )
        members = condition.ravel() == np.arange(len(self.design))[:, None]
        means = members @ trials.eaten / self.sizes[:, None]
        self.data = np.append(means, members @ (trials.eaten - means[condition.ravel()]) ** 2)
        self._has_spread = self.sizes > 1
        if trials.lacks_error is not None:
            self._has_spread &= ~(members @ trials.lacks_error)
        self.names: Sequence[str] = list(self._summaries(self.data[None]))
        self.is_spread = np.array([name.startswith(SPREAD) for name in self.names])
        self.is_broad = ~self.is_spread

    @property
    def offered(self) -> Floats:
        """As (condition, prey)."""
        return self.design[:, 2:]

    def moments(self, data: Floats) -> Floats:
        """The means and the sums of squares, each as (simulation, condition, prey)."""
        return data.reshape(len(data), 2, *self.offered.shape).transpose(1, 0, 2, 3)

    def observe(self, raw: Floats, nuisances: Floats, random: np.random.Generator) -> Floats:
        return raw

    def summarise(self, data: Floats) -> Floats:
        return np.column_stack(list(self._summaries(data).values()))

    def _summaries(self, data: Floats) -> dict[str, Floats]:
        (means, squares), found = self.moments(data), {}
        typical = self.moments(self.data[None])[0, 0] + 0.5  # a count's variance grows with its mean
        for kind, prey in enumerate(self.prey):
            present = np.flatnonzero(self.offered[:, kind])
            for part in np.array_split(present, min(len(present), MAX_MEANS)):
                total = means[:, part, kind] @ self.sizes[part]
                found[f"the number of {prey} eaten {self._describe(part)}"] = np.log(total + 1)
            replicated = present[self._has_spread[present]]
            replicated = replicated[np.argsort(typical[replicated, kind], kind="stable")]
            for words, part in zip(("few", "many"), np.array_split(replicated, 2), strict=True):
                if (freedom := (self.sizes[part] - 1).sum()) >= MIN_FREEDOM:
                    spread = squares[:, part, kind] @ (1 / typical[part, kind]) / freedom
                    found[f"{SPREAD} in which {words} {prey} were eaten"] = np.log(spread + 0.01)
        return found

    def _describe(self, part: Any) -> str:
        predators, duration, *prey = self.design[part[0]]
        words = f"of {' + '.join(f'{count:g}' for count in prey)} offered"
        if np.ptp(self.design[:, 0]):
            words += f" to {predators:g} predators"
        if np.ptp(self.design[:, 1]):
            words += f" for a time of {duration:g}"
        return words if len(part) == 1 else f"{words}, and in like trials"

    def highest_count(self) -> float:
        return float(self.offered.max())

    def notices(self) -> list[str]:
        return self._notices

    def _match_species(self, scenario: Scenario, chosen: Mapping[str, str]) -> tuple[str, list[str]]:
        """The predator, and the scenario's name for each kind of prey in the data."""
        kinds, edible = self.trials.kinds, list(dict.fromkeys(pair.prey for pair in scenario.pairs))
        if not edible:
            raise InputError("scenario: nothing in it eats, so it cannot be calibrated to feeding trials.")
        renamed = {kind: name for name, kind in chosen.items()}
        for kind in renamed.keys() - set(kinds):
            raise InputError(
                f"{option('columns')}: the trials have no prey '{kind}'. {suggestion(kind, kinds)}"
            )
        names = [renamed.get(kind) or species_named(kind, edible) for kind in kinds]
        if not any(names) and len(kinds) == len(edible) and all(map(_UNNAMED.fullmatch, kinds)):
            names = list(edible)
            if len(kinds) > 1:
                pairs = ", ".join(f"{kind} as {name}" for kind, name in zip(kinds, names, strict=True))
                self._notices.append(f"Took the prey in the scenario's order: {pairs}.")
        for kind, name in zip(kinds, names, strict=True):
            if name is None or names.count(name) > 1:
                raise InputError(
                    f"{self.trials.source}: the prey '{kind}' matches no species of the scenario that is "
                    f"eaten. {suggestion(kind, edible)} Say which it is, as in "
                    f"{option('columns', f'{edible[0]}={kind}')}."
                )
        eaters = [name for name, species in scenario.community.items() if set(names) <= species.eats.keys()]
        if len(eaters) != 1:
            raise InputError(
                f"scenario: exactly one species should eat the prey of these trials, and {len(eaters)} do."
            )
        return eaters[0], [str(name) for name in names]

    def _check_design(self) -> None:
        source = self.trials.source
        if len(self.design) > MAX_CONDITIONS:
            raise InputError(
                f"{source}: {len(self.design):,} different trials are over the limit of {MAX_CONDITIONS}."
            )
        if (np.delete(self.design, 1, axis=1) % 1).any():
            raise InputError(
                f"{source}: agents are whole, so the prey offered and the predators should be whole numbers. "
                "Give the numbers in an arena, and its size as landscape.patch_area."
            )

    def _prepared(self, scenario: Scenario, free: Sequence[str]) -> tuple[Scenario, list[str]]:
        """The scenario of a trial, and the keys that its conditions set."""
        counts = [f'species."{name}".count' for name in (self.predator, *self.prey)]
        names = [counts[0], "run.duration", *counts[1:]]
        for name in {self.predator, *self.prey} - scenario.species.keys():
            raise InputError(f"spectrum: '{name}' is a size class, whose number a trial cannot set.")
        for key in free:
            if keys.split(key) in map(keys.split, names):
                raise InputError(f"{option('free')}: {key} is set by the trials, so it cannot be free.")
        values: dict[str, Any] = {"run.replace_prey": self.trials.replaced, "run.record_every": None}
        for other in scenario.community[self.predator].eats:
            if other not in self.prey and scenario.community[other].total:
                values[f'species."{other}".count'] = 0
                self._notices.append(f"The trials offer no {other}, so it is left out of them.")
        if scenario.run.warmup:
            self._notices.append(
                f"Each trial follows the scenario's warm-up of {scenario.run.warmup:g}. "
                "For predators that start hungry, set run.warmup to 0."
            )
        return scenario.with_values(values), names
