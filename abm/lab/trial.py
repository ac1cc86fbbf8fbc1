"""One watched run, and all that the page is told of it. The live lab and the export both play these."""

import io
import zipfile
from collections.abc import Mapping
from time import perf_counter

import numpy as np

from abm.compare.theories.diet import eaters
from abm.errors import InputError
from abm.experiment.results import Results
from abm.files import csv_bytes
from abm.lab.camera import Camera, usual_pace
from abm.lab.charts import Charts
from abm.lab.equations import equations
from abm.lab.marks import Data, figure
from abm.lab.runs import MAX_POINTS, Pool, Record, advance, first_theories, has_dynamics
from abm.report.prose import capital
from abm.report.source import per_time, spread_out, sweep_axis
from abm.scenario import Scenario, keys, limits
from abm.scenario.treatments import name_of, point_label
from abm.simulation.engines.mesa_engine import PredatorModel

MAX_PATCHES, MAX_INDIVIDUALS = 10_000, 20_000
# Cells of the table of trials, each with its heading.
Numbers = list[tuple[str, float]]
Texts = list[tuple[str, str]]


def check_size(scenario: Scenario) -> None:
    """Refuse what would leave the page standing for a long time."""
    for setting in scenario.points:
        individuals = sum(species.total for species in setting.community.values() if species.is_individual)
        limits.require(setting.landscape.patches, MAX_PATCHES, "landscape", "patches in the browser")
        limits.require(individuals, MAX_INDIVIDUALS, "species", "individuals in the browser")


def with_seed(scenario: Scenario) -> Scenario:
    """Unlike `explicit`, it leaves the other defaults to follow the page's settings."""
    if scenario.run.seed is not None:
        return scenario
    document = scenario.to_dict()
    document["run"]["seed"] = scenario.explicit().run.seed
    return Scenario.from_dict(document)


def usual_point(scenario: Scenario) -> int:
    """Where a page opens: in the middle of the sweep's first curve."""
    axis = sweep_axis(scenario)
    points = next(iter(axis.series.values())) if axis else range(len(scenario.points))
    return points[len(points) // 2]


def pace_of(scenario: Scenario) -> float:
    """One pace serves every point and setting, so that more prey are seen to mean more meals."""
    return usual_pace(scenario.points[usual_point(scenario)])


def archive(scenario: Scenario, folders: Mapping[str, Results]) -> bytes:
    """A ZIP of the scenario file, and of each folder's tables."""
    files = {"scenario.toml": scenario.explicit().to_toml().encode()}
    for folder, results in folders.items():
        files |= {f"{folder}/{name}.csv": csv_bytes(results.table(name)) for name in results.names}
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as zipped:
        for name, data in files.items():
            zipped.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)  # undated, so it repeats
    return content.getvalue()


class Trial:
    """One replicate of one point of the pool's scenario, with the same events as in `abm run`."""

    def __init__(self, pool: Pool, point: int, replicate: int, pace: float) -> None:
        self.pool, self.scenario, self.point, self.replicate = pool, pool.scenario, point, replicate
        self.pace = pace
        self.model = PredatorModel(self.scenario, point=point, replicate=replicate, predator=pool.predator)
        self.camera, self.record = Camera(self.model, self.pace), Record(self.model)
        self.charts = Charts(self.record, pool, point)
        self.failure = ""

    @property
    def is_over(self) -> bool:
        return bool(self.failure) or not self.model.running

    def play(self, until: float, step: float, seconds: float = np.inf) -> None:
        """Film up to a time, with a census at each `step` of it, for at most `seconds` on the wall clock."""
        model, deadline = self.model, perf_counter() + seconds
        try:
            if model._onlooker is None:
                has_warmed_up = advance(model, 0, seconds)
                self.record.note_counts()
                if not has_warmed_up:
                    self.camera.start()
                    return
                self.camera.roll()
            while model.now < until and not self.is_over and perf_counter() < deadline:
                advance(model, min(until, model.now + step), deadline - perf_counter())
                self.camera.take_census()
                self.record.note_counts()
        except InputError as error:
            self.failure = str(error)

    def opening(self) -> Data:
        """What stays the same while it plays."""
        scenario, axis = self.scenario, self.charts.curves.axis
        menus = [self._menu(entry) for entry in scenario.sweep or ()]
        return {
            "scene": self.camera.scene(),
            "equations": equations(self.model.setting),
            "description": scenario.description,
            "has_dynamics": has_dynamics(self.model.setting),
            "point": self.point,
            "trial": self.replicate + 1,
            "menus": [menu | {"is_axis": not axis or menu["key"] == axis.entry} for menu in menus],
        }

    def _menu(self, entry: str) -> Data:
        """The points that differ from the watched one in this entry of the sweep alone."""
        sweep = self.scenario.sweep or {}
        sizes = [len(values) for values in sweep.values()]
        place = list(sweep).index(entry)
        stride = int(np.prod(sizes[place + 1 :]))  # the last entry runs fastest
        first = self.point - self.point // stride % sizes[place] * stride
        points = {self.point, *spread_out(range(first, first + sizes[place] * stride, stride), MAX_POINTS)}
        others = set(sweep) - {entry}
        names = [name_of(self.model.setting, key).text for key in keys.together(entry)]
        return {
            "key": entry,
            "label": capital(names[0]) if len(names) == 1 else "Treatment",
            "options": [[point, point_label(self.scenario, point, others)] for point in sorted(points)],
        }

    def view(self) -> Data:
        """The charts and the news at the present time. At the end it has the trial's `outcome` too."""
        view = {"time": self.model.now, "panels": self.charts.panels(), "news": self.failure or self._news()}
        if not self.model.running and not self.failure:
            view |= self._outcome()
        return view

    def _news(self) -> str:
        """Who has died out."""
        peaks = np.max(self.record.counts.rows or [[0]], axis=0)[1:]
        counts = zip(self.model.setting.community, peaks, self.record.alive, strict=False)
        gone = [name for name, peak, alive in counts if peak and not alive]
        return f"No {' or '.join(gone[:5])} left." if gone else ""

    def _outcome(self) -> Data:
        """Its row in the table of trials: all the numbers for the download, and a `brief` form to show."""
        is_of_populations = has_dynamics(self.model.setting) or not self.model.setting.pairs
        cells, brief = self._fates() if is_of_populations else self._meals()
        return {"outcome": [(label, _plain(value)) for label, value in cells], "brief": brief}

    def _fates(self) -> tuple[Numbers, Texts]:
        setting, cells, brief = self.model.setting, [], []
        last_seen = self.model._observed().last_seen[0]
        for name, alive, time in zip(setting.community, self.record.alive, last_seen, strict=True):
            cells += [(f"{name} at the end", alive), (f"{name} gone at", time)]
            if alive or not np.isfinite(time):
                brief.append((name, f"{alive:,} at the end"))
            else:
                brief.append((name, f"gone at {setting.time_unit or 'time'} {figure(time)}"))
        return cells, brief

    def _meals(self) -> tuple[Numbers, Texts]:
        setting, tables, lines = self.model.setting, self.record.tables, self.charts.lines
        counts = [
            (f"{line.label} eaten", eaten) for line, eaten in zip(lines, self.record.eaten, strict=False)
        ]
        observed = [row["observed"] for row in first_theories(tables)]
        rates = [
            (f"{line.label} {per_time(setting)}", rate) for line, rate in zip(lines, observed, strict=False)
        ]
        if len(eaters(setting)) == 1:
            if len(observed) > 1:
                rates.append((f"prey in all {per_time(setting)}", sum(observed)))
            shares = [row["observed"] for row in tables["time_budget"] if row["activity"] == "handling"]
            rates += [("share of time handling", share) for share in shares]
        return counts + rates, [(label, figure(value)) for label, value in rates]


def _plain(value: float) -> float | None:
    return float(value) if np.isfinite(value) else None
