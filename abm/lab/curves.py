"""The charts on which a trial is a point: the response along a sweep, and its kin."""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.compare.estimates.summary import Row
from abm.compare.gap import has_textbook
from abm.compare.theories.diet import Diet, eaters
from abm.compare.theories.predictions import disc_name, predict
from abm.lab.marks import GREY, REPLICATES, RUN, THEORY, Chart, Data, tint
from abm.lab.runs import Pool, Record, Tables, has_dynamics
from abm.report.prose import counted
from abm.report.residence import gain_curve
from abm.report.response import smooth_curve
from abm.report.source import per_time, spread_out, sweep_axis
from abm.report.theories import short_name
from abm.scenario import Scenario
from abm.scenario.treatments import plural_time

ByPoint = dict[int, float]
MAX_LINES, MAX_POINTS = 10, 40
_DASHES = ("line", "dashes", "dotted")
_HOW = "Each trial that ends adds a cross."
_ON_THEORY = "The agents never see the theory. Do they fall on it?"


class Line(NamedTuple):
    """How a link of the food web is drawn: with its predator's shape, and in its prey's colour.

    Where several predators share the only prey, it has the predator's colour, which tells the lines apart.
    """

    predator: str
    prey: str
    label: str
    colour: str
    shape: int

    def among(self, rows: list[Row]) -> list[Row]:
        return [row for row in rows if (row["predator"], row["prey"]) == (self.predator, self.prey)]


class Curve(NamedTuple):
    line: Line
    theory: str
    mark: str
    x: np.ndarray
    y: np.ndarray


def lines_of(setting: Scenario) -> list[Line]:
    names, predators = list(setting.community), list(eaters(setting))
    share_one_prey = len(predators) > 1 and len({prey for _, prey, _ in setting.pairs}) == 1
    lines = []
    for predator, prey, _ in setting.pairs[:MAX_LINES]:
        label = prey if len(predators) == 1 else f"{predator} on {prey}"
        colour = tint(names.index(predator if share_one_prey else prey))
        lines.append(Line(predator, prey, label, colour, predators.index(predator)))
    return lines


def rate_label(setting: Scenario) -> str:
    return f"Eaten per predator {per_time(setting)}"


class Curves:
    """For the watched point, and those of the sweep that lie on one curve with it."""

    def __init__(self, record: Record, pool: Pool | None, point: int) -> None:
        self.record, self.pool, self.point = record, pool, point
        self.setting = record.model.setting
        self.lines = lines_of(self.setting)
        self.axis = sweep_axis(pool.scenario) if pool else None
        self.series = sorted({point, *spread_out(self._points_on_curve(), MAX_POINTS)})

    def _points_on_curve(self) -> Sequence[int]:
        if self.axis:
            return next(points for points in self.axis.series.values() if self.point in points)
        if self.pool:
            return range(len(self.pool.scenario.points))
        return [self.point]

    def panels(self) -> list[Data]:
        """What the scenario is about comes first."""
        return [*self._residence(), *self._sieve(), *self._response(), *self._diet()]

    def _setting_at(self, point: int) -> Scenario:
        return self.pool.scenario.points[point] if self.pool else self.setting

    def _finished(self) -> dict[int, Tables]:
        """The tables of the finished replicates along the curve."""
        if self.pool is None:
            return {}
        return {point: self.pool.tables(point) for point in self.series if self.pool.replicates(point)}

    def _add_agents(
        self,
        chart: Chart,
        line: Line,
        row_in: Callable[[Tables], list[Row]],
        x: ByPoint,
        per: ByPoint | None = None,
    ) -> None:
        """Draw an estimate: the watched run's, and each finished point's with its interval.

        `row_in` picks its row from a point's tables. `x`, and any divisor `per`, are by point.
        """
        paint: Data = {"colour": line.colour, "shape": line.shape}
        per = per or dict.fromkeys(x, 1)
        for point, tables in self._finished().items():
            for row in row_in(tables)[:1]:
                mean, *interval = (row[column] / per[point] for column in ("observed", "low", "high"))
                chart.add("bar", [x[point]] * 2, interval, fit=False, layer=REPLICATES, **paint)
                chart.add("dot", [x[point]], [mean], layer=REPLICATES, **paint)
        for row in row_in(self.record.tables)[:1]:
            height = [row["observed"] / per[self.point]]
            chart.add("ring", [x[self.point]], height, fit=self.record.has_settled, layer=RUN, **paint)
        chart.key("dot", line.label, **paint)

    def _add_keys(self, chart: Chart, has_intervals: bool = True) -> None:
        chart.key("ring", "this run so far", layer=RUN)
        if counts := [self.pool.replicates(point) for point in self._finished() if self.pool]:
            fewest, most = min(counts), max(counts)
            label = f"mean of {counted(most, 'replicate')}"
            if fewest < most:
                label = f"mean of {fewest:,} to {most:,} replicates"
            chart.key("dot", f"{label}, with 95% interval" if has_intervals else label, layer=REPLICATES)

    @cached_property
    def _theories(self) -> list[Curve]:
        """Each link's first theory, Holling's and any known mistake, where they need nothing from a run."""
        if not (self.pool and self.axis):
            return []
        scenario, axis, rows = self.pool.scenario, self.axis, []
        memo = self.pool.curves
        if (key := tuple(self.series)) in memo:
            return memo[key]
        for point in sorted(self.series, key=axis.values.__getitem__):
            setting = scenario.points[point]
            if has_textbook(setting) or setting.schedule:
                continue
            for name in eaters(setting):
                diet = Diet(setting, name)
                rows += [
                    (point, axis.values[point], name, prey, prediction.theory, rate, disc_name(diet))
                    for prediction in predict(diet)
                    for prey, rate in zip(diet.species.eats, prediction.rates, strict=True)
                ]
        table = pd.DataFrame(rows, columns=["point", "x", "predator", "prey", "theory", "expected", "disc"])
        curves = []
        for line in self.lines:
            own = table[(table["predator"] == line.predator) & (table["prey"] == line.prey)]
            middle = own[own["point"] == self.series[len(self.series) // 2]]
            mistaken = middle["theory"][middle["theory"] == "separate_curves"]
            names = dict.fromkeys([*middle["theory"][:1], *middle["disc"][:1], *mistaken])
            for mark, name in zip(_DASHES, names, strict=False):
                part = own[own["theory"] == name]
                x, y = smooth_curve(scenario, axis, part) or (part["x"], part["expected"])
                curves.append(Curve(line, name, mark, np.array(x), np.array(y)))
        memo[key] = curves
        return curves

    def _response(self) -> Iterator[Data]:
        if self.pool is None or len(self.series) < 2 or not self.lines:
            return
        axis = self.axis
        x = {point: axis.values[point] if axis else point for point in self.series}
        label = axis.label if axis else "Point of the sweep (from 0)"
        chart = Chart(label, rate_label(self.setting), "linear" if axis else "whole")
        self._draw_rates(chart, x)
        title = "Response curve" if axis and axis.prey else "Feeding rate across the sweep"
        yield chart.panel("response", title, _HOW, theory_note=_ON_THEORY)
        if axis and axis.prey and axis.is_alone and len(self.lines) == 1 and not has_dynamics(self.setting):
            area = sum(self.setting.landscape.per_patch("area"))
            chart = Chart(label, f"Share killed {per_time(self.setting)}")
            self._draw_rates(chart, x, area)
            note = "The feeding rate over the number of prey: each one's risk from one predator."
            types = "It is level for type I, falls for type II, and rises at first for type III."
            title = "Share of the prey killed"
            yield chart.panel("share_killed", title, note, theory_note=types, shares_lead=self._accelerates)

    @cached_property
    def _accelerates(self) -> bool:
        """Whether the share killed rises anywhere in theory, which marks type III."""
        shares = [curve.y[curve.x > 0] / curve.x[curve.x > 0] for curve in self._theories[:1]]
        return any((share[1:] > 1.001 * share[:-1]).any() for share in shares)

    def _draw_rates(self, chart: Chart, x: ByPoint, area: float | None = None) -> None:
        """The feeding rate at each point. With an area, it is divided by the number of prey."""
        per = {point: (x[point] * area or np.nan) if area else 1 for point in x}
        chart.include(x=list(x.values()))
        for line in self.lines:
            self._add_agents(chart, line, lambda tables, line=line: line.among(tables["comparison"]), x, per)  # type: ignore[misc]
        self._add_keys(chart)
        for curve in self._theories:
            y = curve.y / np.where(curve.x > 0, curve.x * area, np.nan) if area else curve.y
            # Where the first theory is far below the textbook's, that would flatten its shape.
            fit = curve.mark == "line" or not area
            chart.add(curve.mark, curve.x, y, curve.line.colour, fit=fit, layer=THEORY)
            chart.key(curve.mark, short_name(curve.theory), layer=THEORY)
        if self._theories:
            return
        # These theories need the run's own mean density.
        known = {self.point: self.record.tables} | self._finished()
        for line in self.lines:
            for point, tables in known.items():
                for row in line.among(tables["comparison"])[:1]:
                    chart.add("tick", [x[point]], [row["expected"] / per[point]], line.colour, layer=THEORY)
                    chart.key("tick", short_name(row["theory"]), layer=THEORY)

    @cached_property
    def _best_stays(self) -> tuple[list[float], list[float]]:
        """The marginal value theorem's residence time for a range of journeys, if it applies."""
        name = self.lines[0].predator
        if all(prediction.theory != "marginal_value" for prediction in predict(Diet(self.setting, name))):
            return [], []
        longest = max(self._setting_at(point).community[name].travel_time for point in self.series)
        journeys = np.linspace(0, 1.1 * longest, 60)[1:].tolist()
        gains = [gain_curve(self.setting, name, travel) for travel in journeys]
        return journeys, [times[best] if best else np.nan for times, best in gains]

    def _residence(self) -> Iterator[Data]:
        if not self.lines:
            return
        name, unit = self.lines[0].predator, plural_time(self.setting)
        if not (self.setting.community[name].leaving and self.setting.community[name].travel_time):
            return
        x = {point: self._setting_at(point).community[name].travel_time for point in self.series}
        chart = Chart(f"Travel time ({unit})", f"Residence time ({unit})")
        chart.include(x=list(x.values()))
        colour = tint(list(self.setting.community).index(name))

        def stays(tables: Tables) -> list[Row]:
            return [row for row in tables["visits"] if (row["predator"], row["quantity"]) == wanted]

        wanted = name, "time_per_visit"
        self._add_agents(chart, self.lines[0]._replace(label=name, colour=colour), stays, x)
        self._add_keys(chart)
        chart.add("line", *self._best_stays, colour, layer=THEORY, label=short_name("marginal_value"))
        note = f"The mean stay in a patch. {_HOW}"
        yield chart.panel("residence", "How long to stay in a patch", note)

    def _has_selectivity(self, diet: Diet) -> bool:
        """As `abm run` has a table of it: with several prey that are constant and even."""
        return len(diet.links) > 1 and diet.is_even and not diet.prey_vary and not self.setting.schedule

    @cached_property
    def _chooser(self) -> Diet | None:
        """The first predator whose selectivity can be measured."""
        diets = (Diet(self.setting, name) for name in eaters(self.setting))
        return next(filter(self._has_selectivity, diets), None)

    @cached_property
    def _expected_w(self) -> np.ndarray:
        assert self._chooser
        density = self._chooser.mean_exposed
        filtering = predict(self._chooser)[0].rates / np.where(density > 0, density, np.nan)
        return filtering / (np.nansum(filtering) or np.nan)

    def _sieve(self) -> Iterator[Data]:
        diet = self._chooser
        if diet is None or not all(prey.size for prey in diet.prey):
            return
        chart, names = Chart("Prey size", "Selectivity W", "log"), list(self.setting.community)
        sizes = np.array([prey.size for prey in diet.prey], float)
        chart.include(x=sizes)
        order = sizes.argsort()
        chart.add("line", sizes[order], self._expected_w[order], GREY, layer=THEORY, label="theory")
        known = [(tables, "dot", REPLICATES) for tables in self._finished().values()]
        for tables, mark, layer in [*known, (self.record.tables, "ring", RUN)]:
            for row in tables["selectivity"]:
                if row["predator"] == diet.predator and row["prey"] in diet.species.eats:
                    size, colour = self.setting.community[row["prey"]].size, tint(names.index(row["prey"]))
                    fit = layer == REPLICATES or not self.record.model.running
                    chart.add(mark, [size or np.nan], [row["sieve_W"]], colour, fit=fit, layer=layer)
        self._add_keys(chart, has_intervals=False)
        note = f"W is the diet that equal numbers of each size would give. {_HOW}"
        theory = "A sieve's W ignores the supply, and a chooser's does not."
        yield chart.panel("sieve", "Selectivity by size", note, theory_note=theory)

    @cached_property
    def _expected_diets(self) -> np.ndarray:
        """By point and prey: the share of the prey, of the diet in theory, and with a constant preference."""
        assert self._chooser
        rows = []
        for point in self.series:
            diet = Diet(self._setting_at(point), self._chooser.predator)
            if list(diet.species.eats) == list(self._chooser.species.eats):
                parts = diet.mean_exposed, predict(diet)[0].rates, diet.captures
                rows.append(np.column_stack([part / (part.sum() or np.nan) for part in parts]))
        return np.array(rows)

    def _diet(self) -> Iterator[Data]:
        if self._chooser is None:
            return
        chart = Chart("Share of the prey", "Share of the diet")
        chart.include(x=[1], y=[1])
        finished = [row for tables in self._finished().values() for row in tables["selectivity"]]
        own = [line for line in self.lines if line.predator == self._chooser.predator]
        for index, line in enumerate(own):
            shares = self._expected_diets[:, index]
            x, expected, constant = shares[shares[:, 0].argsort()].T
            if len(set(x)) == len(x) > 2:
                chart.add("dotted", x, constant, line.colour, layer=THEORY)
                chart.add("line", x, expected, line.colour, layer=THEORY)
                chart.key("dotted", "constant preference", layer=THEORY)
            else:
                chart.add("tick", x, expected, line.colour, layer=THEORY)
            for rows, mark, layer in (
                (finished, "dot", REPLICATES),
                (self.record.tables["selectivity"], "ring", RUN),
            ):
                x, y = ([row[key] for row in line.among(rows)] for key in ("prey_share", "diet_share"))
                chart.add(mark, x, y, line.colour, layer=layer)
            chart.key("dot", line.label, line.colour)
        chart.key("line", "theory", layer=THEORY)
        self._add_keys(chart, has_intervals=False)
        theory = "A predator that switches takes more of a common prey than a constant preference would."
        chooses = self._chooser.species.choice_rule != "take_all"
        yield chart.panel("diet", "Diet against supply", _HOW, theory_note=theory, shares_lead=chooses)
