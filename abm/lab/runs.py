"""The runs behind a page: the one that is watched, and the replicates that fill in the curve unseen."""

from collections import defaultdict
from time import perf_counter
from typing import Any

import numpy as np

from abm.compare import digest, feeding, gap, seasons, selectivity
from abm.compare.estimates.summary import Row, Summary
from abm.compare.verdicts import allowing_for
from abm.experiment.results import Results, ResultsInMemory
from abm.experiment.tables import block_size
from abm.scenario import Scenario
from abm.simulation.agent import Predator, forager_of
from abm.simulation.engines.mesa_engine import PredatorModel
from abm.simulation.observations import Observations
from abm.simulation.state.rows import UNHATCHED
from abm.simulation.subclasses import Predators, subclass_names

Tables = dict[str, list[Row]]
EVENTS_PER_CLOCK_CHECK = 100
MAX_REPLICATES = 200
MAX_TRACED = 600
MAX_POINTS = 200
ENOUGH_MEALS = 20
TOPICS = (feeding, selectivity, seasons, gap)


def advance(model: PredatorModel, until: float, seconds: float) -> bool:
    """Run to `until`, but for no longer than `seconds` on the wall clock. Says whether it got there."""
    deadline = perf_counter() + seconds
    while True:
        before = model.world.events
        model.advance(until, EVENTS_PER_CLOCK_CHECK)
        if model.world.events < before + EVENTS_PER_CLOCK_CHECK:
            return True
        if perf_counter() > deadline:
            return False


def has_dynamics(setting: Scenario) -> bool:
    """Whether births make the populations, and not single meals, the thing to watch."""
    return any(species.breeds for species in setting.community.values()) and not setting.run.remove_offspring


def living(model: PredatorModel) -> list[Any]:
    """The engine's own record of each individual that has hatched, the oldest first."""
    agents = (forager_of(agent) for agent in model.agents if isinstance(agent, Predator))
    return [agent for agent in agents if agent.activity < UNHATCHED]


def compared(scenario: Scenario, observations: Observations, subclasses: dict[str, str]) -> Tables:
    """One point's rows of the tables that `abm run` writes. Data frames would cost several frames."""
    summary, tables = Summary(scenario), defaultdict(list)
    summary.add(measure for topic in (*TOPICS, digest) for measure in topic.measure(scenario, observations))
    for topic in TOPICS:
        for name, row in topic.rows(summary):
            tables[name].append(allowing_for(subclasses, row))
    return tables


class Trace:
    """Rows of numbers that start with the time. Old rows are thinned, so that it never grows long."""

    def __init__(self) -> None:
        self.rows: list[list[float]] = []

    def add(self, row: list[float]) -> None:
        if not self.rows or row[0] > self.rows[-1][0]:
            self.rows.append(row)
        if len(self.rows) > MAX_TRACED:
            # Drop the row whose neighbours are closest in time, which keeps the rest evenly spread.
            times = np.array([kept[0] for kept in self.rows])
            del self.rows[1 + int((times[2:] - times[:-2]).argmin())]


class Record:
    """What a page has noted of the model that it watches."""

    def __init__(self, model: PredatorModel) -> None:
        self.model = model
        self.counts, self.rates, self.occupied, self.traits = Trace(), Trace(), Trace(), Trace()
        community = list(model.setting.community.values())
        self.evolving = next((number for number, species in enumerate(community) if species.trait), None)
        self.tables: Tables = defaultdict(list)
        self.note_counts()

    @property
    def alive(self) -> list[int]:
        return [census.alive for census in self.model.world.census]

    def note_counts(self) -> None:
        model = self.model
        if model.now < 0:
            return
        self.counts.add([model.now, *self.alive])
        if len(model.cells) > 1:
            self.occupied.add([model.now, *(int(np.count_nonzero(n)) for n in model.counts().values())])

    def compare(self) -> None:
        """Bring the tables up to date, and note each link's observed and expected rate."""
        setting, observations = self.model.setting, self.model._observed()
        observations.course = observations.course[:, :0]  # the page shows no cycles
        observations = digest.condense(setting, observations, self.model.now)
        self.samples = np.column_stack(
            [setting.sample_times[: observations.counts.shape[1]], observations.counts[0]]
        )
        self.eaten = observations.eaten[0].tolist()
        if self.evolving is not None and self.model.now >= 0:
            traits = [agent.trait for agent in living(self.model) if agent.species == self.evolving]
            self.traits.add([self.model.now, *np.quantile(traits or [np.nan], [0.1, 0.5, 0.9])])
        if self.model.now > 0:
            self.tables = compared(setting.cut_short(self.model.now), observations, self.model._subclasses)
            best = first_theories(self.tables)
            self.rates.add([self.model.now, *(row[key] for row in best for key in ("observed", "expected"))])

    @property
    def has_settled(self) -> bool:
        """Whether the rates may set an axis. Those of the first few meals swing wildly."""
        return sum(self.eaten) >= ENOUGH_MEALS or not self.model.running

    def traces(self) -> dict[str, Any]:
        """The tables that grow with time, by the names that the charts use."""
        return {
            "counts": self.populations,
            "rates": self.rates.rows,
            "occupied": self.occupied.rows,
            "traits": self.traits.rows,
        }

    @property
    def populations(self) -> np.ndarray:
        """Time and each species' number: the scenario's samples, and the frames between them."""
        samples = self.samples[:: 1 + len(self.samples) // MAX_TRACED]
        rows = np.concatenate([samples, np.reshape(self.counts.rows, (-1, samples.shape[1]))])
        return rows[rows[:, 0].argsort()]


def first_theories(tables: Tables) -> list[Row]:
    """For each link, its row of the comparison with the most trustworthy theory."""
    best: dict[tuple[str, str], Row] = {}
    for row in tables["comparison"]:
        best.setdefault((row["predator"], row["prey"]), row)
    return list(best.values())


class Pool:
    """The first replicates of each point, as `abm run` numbers them, run a little at a time."""

    def __init__(self, scenario: Scenario, predator: Predators) -> None:
        self.scenario, self.predator = scenario, predator
        self.finished: dict[int, Observations] = {}
        self._tables: dict[int, Tables] = {}
        self._wanted: dict[int, int] = {}
        self._under_way: tuple[int, PredatorModel] | None = None
        self._finding: tuple[int, list[str]] = 0, []
        self.curves: dict[tuple[int, ...], Any] = {}  # the theory along each series, which is slow to find

    @classmethod
    def of(cls, results: Results, predator: Predators) -> "Pool":
        """The pool of a whole run that is in memory."""
        assert isinstance(results, ResultsInMemory)
        pool = cls(results.scenario, predator)
        pool.finished = results._observed
        pool._finding = min(map(len, pool.finished.values())), results.summary
        return pool

    def results(self, replicates: int | None = None) -> Results:
        """The tables of the finished replicates, or of the first few of each point."""
        scenario = self.scenario
        if replicates is not None and any(point.run.replicates > replicates for point in scenario.points):
            # Not with_values, which would take a swept `run.replicates` out of the sweep.
            document = scenario.to_dict()
            document["run"]["replicates"] = replicates
            scenario = Scenario.from_dict(document)
        parts = {point: self.finished[point].part(0, replicates) for point in sorted(self.finished)}
        return ResultsInMemory(scenario, "mesa", parts, subclass_names(scenario, self.predator))

    def finding(self) -> tuple[int, list[str]]:
        """The report's finding, and how many replicates of every point it rests on.

        It takes a while to make, so it is renewed only when they have doubled, and at the end.
        """
        points = list(range(len(self.scenario.points)))
        fewest, used = min(map(self.replicates, points)), self._finding[0]
        if fewest > used and (fewest >= 2 * used or not self.unfinished(points)):
            self._finding = fewest, self.results(fewest).summary
        return self._finding

    def replicates(self, point: int) -> int:
        return len(self.finished.get(point, ()))

    def unfinished(self, points: list[int]) -> list[int]:
        for point in set(points) - self._wanted.keys():
            setting = self.scenario.points[point]
            self._wanted[point] = min(setting.run.replicates, MAX_REPLICATES, block_size(setting))
        return [point for point in points if self.replicates(point) < self._wanted[point]]

    def work(self, points: list[int], seconds: float) -> None:
        """Carry on for about `seconds`, giving each of the points a replicate in turn."""
        deadline = perf_counter() + seconds
        while (waiting := self.unfinished(points)) and perf_counter() < deadline:
            if self._under_way is None:
                point = min(waiting, key=self.replicates)
                number = self.replicates(point)
                model = PredatorModel(self.scenario, point=point, replicate=number, predator=self.predator)
                self._under_way = point, model
            (point, model), self._under_way = self._under_way, None  # a run that fails is dropped
            if advance(model, np.inf, deadline - perf_counter()):
                earlier = [self.finished[point]] if point in self.finished else []
                latest = digest.condense(model.setting, model._observed())
                self.finished[point] = Observations.joined([*earlier, latest])
                self._tables.pop(point, None)
            else:
                self._under_way = point, model

    def tables(self, point: int) -> Tables:
        if point not in self.finished:
            return defaultdict(list)
        if point not in self._tables:
            setting = self.scenario.points[point]
            self._tables[point] = compared(
                setting, self.finished[point], subclass_names(setting, self.predator)
            )
        return self._tables[point]
