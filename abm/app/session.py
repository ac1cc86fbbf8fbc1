"""One visitor's lab: its scenario, its runs, and what each control does. It knows nothing of Solara."""

import io
import zipfile
from base64 import b64decode, b64encode
from time import perf_counter
from typing import Any

import numpy as np

from abm.app.charts import Charts, has_dynamics
from abm.app.drawing import span
from abm.app.landscape import ArenaView, predators
from abm.app.parameters import parameters
from abm.app.runs import Pool, Record, advance
from abm.app.timeline import timeline_panel
from abm.compare.theories.diet import Diet, eaters
from abm.compare.theories.predictions import predict
from abm.errors import InputError, suggestion
from abm.experiment.results import Results, ResultsInMemory
from abm.experiment.running import results_so_far
from abm.files import csv_bytes
from abm.report.source import point_label, spread_out
from abm.scenario import Scenario, bundled_scenarios, limits, load_scenario
from abm.scenario.loading import parse_scenario, parse_setting
from abm.simulation.agent import Predator
from abm.simulation.engines.mesa_engine import PredatorModel
from abm.simulation.predator import Forager
from abm.simulation.state.rows import DEAD
from abm.simulation.subclasses import Predators, subclass_names

OWN_FILE = "your file"
MAX_PATCHES, MAX_INDIVIDUALS, MAX_POINTS = 10_000, 20_000, 200
SPEEDS = [4.0**power for power in range(-2, 7)]
MEALS_A_SECOND, SHORTEST_TRIAL, WHOLE_RUN = 1.5, 10, 60
# In seconds on the wall clock.
STEP, LONGEST_FRAME, BETWEEN_CHARTS = 0.25, 0.2, 0.2
WORK_IN_A_FRAME, WORK_IN_A_STEP = 0.02, 0.5


def check_size(scenario: Scenario) -> None:
    """Refuse what would leave the page standing for a long time."""
    for setting in scenario.points:
        individuals = sum(species.total for species in setting.community.values() if species.is_individual)
        limits.require(setting.landscape.patches, MAX_PATCHES, "landscape", "patches in the browser")
        limits.require(individuals, MAX_INDIVIDUALS, "species", "individuals in the browser")


def usual_pace(setting: Scenario) -> float:
    """Model time in a second: slow enough to see single meals, unless the point is the long run."""
    duration = setting.run.duration
    if has_dynamics(setting) or setting.schedule or not setting.pairs:
        return duration / WHOLE_RUN
    meals = max(float(predict(Diet(setting, name))[0].rates.sum()) for name in eaters(setting))
    return min(duration / SHORTEST_TRIAL, MEALS_A_SECOND / meals if meals > 0 else np.inf)


class Session:
    """The page calls `handle` for each thing that the visitor does, and for each frame that it wants."""

    speed: float
    followed: Forager | None
    _charts_due: float

    def __init__(self, scenario: Scenario, predator: Predators = Predator) -> None:
        self.predator = predator
        name = scenario.name
        is_bundled = name in bundled_scenarios() and scenario.to_dict() == load_scenario(name).to_dict()
        self.own = None if is_bundled else scenario
        self.refusals: dict[str, str] = {}
        self.download: dict[str, str] | None = None
        self._open(scenario, name if is_bundled else OWN_FILE)

    def handle(self, action: str, *arguments: Any) -> dict[str, Any]:
        """Do it, and return the parts of the page that have changed. A refusal leaves the run as it was."""
        self.download = None
        if action == "frame":
            self._frame(*arguments)
        else:
            self.refusals = {}
            try:
                getattr(self, f"on_{action}")(*arguments)
            except InputError as error:
                self.refusals = {arguments[0] if action == "set" else action: str(error)}
        changed: dict[str, Any] = {"stage": self._stage(), "download": self.download}
        if action != "frame":
            changed["controls"] = self._controls()
        if action != "frame" or self.is_over or perf_counter() > self._charts_due:
            start = perf_counter()
            changed["charts"] = "".join(panel.html for panel in self.charts.panels())
            self._charts_due = perf_counter() + max(BETWEEN_CHARTS, 6 * (perf_counter() - start))
        return changed

    def on_look(self) -> None:
        """Change nothing, and redraw everything."""

    def on_choose(self, name: str) -> None:
        if name == OWN_FILE and self.own:
            self._open(self.own, name)
        elif name in bundled_scenarios():
            self._open(load_scenario(name), name)
        else:
            raise InputError(f"There is no scenario '{name}'. {suggestion(name, bundled_scenarios())}")

    def on_upload(self, name: str, encoded: str) -> None:
        content = b64decode(encoded)
        if len(content) > limits.FILE_BYTES:
            raise InputError(f"{name}: larger than the limit of {limits.FILE_BYTES / 1e6:g} MB.")
        scenario = parse_scenario(content, name)
        self._open(scenario, OWN_FILE)
        self.own = scenario

    def on_set(self, key: str, text: str) -> None:
        _, value = parse_setting(f"value={text}")
        scenario = self.scenario.with_values({key: value})
        self._start(scenario, min(self.point, len(scenario.points) - 1))
        self.values[key] = str(value)

    def on_point(self, point: int) -> None:
        self._start(self.scenario, point, self.pool)

    def on_reset(self) -> None:
        self._start(self.scenario, self.point)

    def on_step(self) -> None:
        self._advance(STEP, WORK_IN_A_STEP)

    def on_speed(self, notches: int) -> None:
        self.speed = SPEEDS[int(np.clip(SPEEDS.index(self.speed) + notches, 0, len(SPEEDS) - 1))]

    def on_fill(self, is_on: bool) -> None:
        self.fills = is_on

    def on_follow(self, number: int | None = None) -> None:
        """Follow the predator with this number, or without one the next."""
        living = sorted(predators(self.model), key=lambda agent: agent.number)
        if number is None:
            later = [agent for agent in living if self.followed and agent.number > self.followed.number]
            found = later or living
        else:
            found = [agent for agent in living if agent.number == number]
        if found:
            self.followed, self.has_chosen = found[0], True

    def on_save_scenario(self) -> None:
        self._offer("scenario.toml", self.scenario.explicit().to_toml().encode())

    def on_save_data(self) -> None:
        folders: dict[str, Results] = {"watched": results_so_far(self.model)}
        if self.pool.finished:
            finished = dict(sorted(self.pool.finished.items()))
            folders["finished"] = ResultsInMemory(
                self.scenario, "mesa", finished, subclass_names(self.scenario, self.pool.predator)
            )
        content = io.BytesIO()
        with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("scenario.toml", self.scenario.explicit().to_toml())
            for folder, results in folders.items():
                for name in results.names:
                    archive.writestr(f"{folder}/{name}.csv", csv_bytes(results.table(name)))
        self._offer("data.zip", content.getvalue())

    def close(self) -> None:
        if hasattr(self, "model"):
            self.pool.close()

    def _offer(self, name: str, content: bytes) -> None:
        self.download = {"name": name, "content": b64encode(content).decode()}

    def _open(self, given: Scenario, choice: str) -> None:
        document = given.to_dict()
        document["run"]["seed"] = given.explicit().run.seed  # the other defaults still follow the sliders
        scenario = Scenario.from_dict(document)
        self._start(scenario, len(scenario.points) // 2)
        self.choice, self.speed, self.parameters = choice, 1.0, parameters(scenario)
        self.values = {parameter.key: f"{parameter.value:.12g}" for parameter in self.parameters}
        self.values["run.seed"] = str(scenario.run.seed)
        self.fills = not has_dynamics(self.model.setting) and bool(self.model.setting.pairs)

    def _start(self, scenario: Scenario, point: int, pool: Pool | None = None) -> None:
        """Begin a run. Whatever can be refused comes before anything is replaced."""
        check_size(scenario)
        # One pace for the whole sweep, so that more prey are seen to mean more meals.
        pace = usual_pace(scenario.points[len(scenario.points) // 2])
        model = PredatorModel(scenario, point=point, predator=self.predator)
        advance(model, 0, WORK_IN_A_STEP)
        self.close()
        self.scenario, self.point, self.pace, self.model = scenario, point, pace, model
        self.pool = pool or Pool(scenario, self.predator)
        self.record, self.arena = Record(model), ArenaView(model, pace)
        self.charts = Charts(self.record, self.pool, point)
        self.failure, self.followed, self.has_chosen = "", None, False
        self.lag = 0.0  # the share of recent frames that ran out of time
        self._charts_due = 0.0

    def _frame(self, seconds: float) -> None:
        start = perf_counter()
        self._advance(min(seconds, LONGEST_FRAME), WORK_IN_A_FRAME)
        if self._is_filling:
            # At speed, or with nothing left to watch, smooth motion matters less than progress.
            budget = WORK_IN_A_FRAME * (3 if self.speed > 1 or not self.model.running else 1)
            try:
                self.pool.work(self.charts.series, max(budget - (perf_counter() - start), budget / 4))
            except InputError as error:
                self.pool.close()
                self.failure = str(error)

    def _advance(self, seconds: float, budget: float) -> None:
        model = self.model
        if model.running and not self.failure:
            until = 0 if model.now < 0 else model.now + seconds * self.speed * self.pace
            try:
                is_late = not advance(model, until, budget)
                self.lag += 0.1 * (float(is_late) - self.lag)  # an exponential moving average
            except InputError as error:
                self.failure = str(error)
            self.record.note_counts()

    @property
    def _is_filling(self) -> bool:
        return self.fills and not self.failure and bool(self.pool.unfinished(self.charts.series))

    @property
    def is_over(self) -> bool:
        return bool(self.failure) or not (self.model.running or self._is_filling)

    def _stage(self) -> dict[str, Any]:
        model, setting = self.model, self.model.setting
        if self.followed is None or (self.followed.activity == DEAD and not self.has_chosen):
            self.followed = next(reversed(predators(model)), self.followed)
        digits = max(0, 1 - int(np.floor(np.log10(self.pace))))
        return {
            "arena": self.arena.html(self.followed),
            "timeline": timeline_panel(model, self.followed).html,
            "clock": f"{setting.time_unit or 'time'} {model.now:,.{digits}f} of {setting.run.duration:,.12g}",
            "events": model.world.events,
            "news": self.failure or self._news(),
            "is_over": self.is_over,
        }

    def _news(self) -> str:
        """Who has died out, and how the run stands."""
        model, news = self.model, []
        peaks = np.max(self.record.counts.rows or [[0]], axis=0)[1:]
        counts = zip(model.setting.community, peaks, self.record.alive, strict=False)
        if gone := [name for name, peak, alive in counts if peak and not alive]:
            news.append(f"No {' or '.join(gone[:5])} left.")
        if model.now < 0:
            news.append("Warming up.")
        if not model.running:
            news.append("This run has ended.")
        elif self.lag > 0.5:
            news.append("At the engine's limit.")
        return " ".join(news)

    def _controls(self) -> dict[str, Any]:
        scenario = self.scenario
        points = sorted({self.point, *spread_out(range(len(scenario.points)), MAX_POINTS)})
        labels = {point: point_label(scenario, point).replace("_", " ") for point in points}
        speed = f"{self.speed:g}" if self.speed >= 1 else f"1/{1 / self.speed:g}"
        choices = bundled_scenarios()
        if self.own:
            choices.insert(0, OWN_FILE)
        return {
            "choices": choices,
            "choice": self.choice,
            "description": scenario.description or scenario.name,
            "notices": scenario.notices,
            "points": list(labels.items()) if scenario.sweep else [],
            "point": self.point,
            "point_label": labels[self.point],
            "parameters": [parameter._asdict() for parameter in self.parameters],
            "values": dict(self.values),
            "refusals": self.refusals,
            "speed": f"× {speed}",
            "pace": f"{span(self.speed * self.pace, scenario.time_unit)} a second",
            "fills": self.fills,
            "largest_file": limits.FILE_BYTES,
        }
