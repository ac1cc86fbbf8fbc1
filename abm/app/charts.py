"""Theory beside the run. Every number comes from the model, abm.compare or abm.theory."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from abm import theory
from abm.app.drawing import GREY, INK, Chart, Panel, bars, key, tint
from abm.app.runs import Pool, Record, first_theories
from abm.compare.estimates.summary import Row
from abm.compare.gap import STEPS, has_textbook
from abm.compare.theories.diet import Diet, eaters
from abm.compare.theories.predictions import disc_name, predict
from abm.compare.verdicts import EXACT
from abm.report.response import smooth_curve
from abm.report.source import per_time, spread_out, sweep_axis, time_label
from abm.report.style import colour
from abm.report.time_use import ACTIVITY_COLOURS
from abm.report.words import title
from abm.scenario import Scenario
from abm.simulation.agent import Predator

MAX_LINES, MAX_POINTS = 10, 40


def has_dynamics(setting: Scenario) -> bool:
    """Whether births make the populations, and not single meals, the thing to watch."""
    return any(species.breeds for species in setting.community.values()) and not setting.run.remove_offspring


def _figure(rate: float) -> str:
    """Three digits, zeros included, so that a legend keeps its width."""
    return f"{rate:#.3g}".rstrip(".") if np.isfinite(rate) else "–"


class Charts:
    """The panels that fit one watched model. With a pool, they show its finished replicates too."""

    def __init__(self, record: Record, pool: Pool | None = None, point: int = 0) -> None:
        self.record, self.pool, self.point = record, pool, point
        self.setting = setting = record.model.setting
        self.names = list(setting.community)
        self.rate_label = f"Eaten per predator {per_time(setting)}"
        self.axis = sweep_axis(pool.scenario) if pool else None
        self.series = sorted({point, *spread_out(self._points_on_curve(), MAX_POINTS)})
        has_one_predator = len(eaters(setting)) == 1
        self.links: dict[tuple[str, str], tuple[str, str]] = {}  # the label and colour of each
        for number, (predator, prey, _) in enumerate(setting.pairs[:MAX_LINES]):
            if has_one_predator:
                self.links[predator, prey] = prey, tint(self.names.index(prey))
            else:
                self.links[predator, prey] = f"{predator} on {prey}", tint(number)

    def _points_on_curve(self) -> Sequence[int]:
        """The points of the sweep that lie on one curve with the watched point."""
        if self.axis:
            return next(points for points in self.axis.series.values() if self.point in points)
        if self.pool:
            return range(len(self.pool.scenario.points))
        return [self.point]

    def panels(self) -> list[Panel]:
        self.record.compare()
        feeding = [self._response, self._rates, self._seasons, self._diet, self._gap, self._budget]
        numbers = [self._populations, self._phase_plane]
        if not self.links:
            topics = numbers
        elif has_dynamics(self.setting):
            topics = numbers + feeding
        else:
            topics = feeding + numbers
        return [panel for topic in topics for panel in topic()]

    def _own(self, rows: list[Row], link: tuple[str, str]) -> list[Row]:
        return [row for row in rows if (row["predator"], row["prey"]) == link]

    def _finished(self, table: str) -> list[Row]:
        """The rows of the finished replicates along the curve."""
        if self.pool is None:
            return []
        return [row | {"point": point} for point in self.series for row in self.pool.tables(point)[table]]

    def _rates(self) -> Iterator[Panel]:
        chart, trace = Chart(time_label(self.setting), self.rate_label), np.array(self.record.rates.rows)
        rows = first_theories(self.record.tables)[:MAX_LINES]
        for number, (row, (label, ink)) in enumerate(zip(rows, self.links.values(), strict=False)):
            time, observed, expected = trace[:, [0, 1 + 2 * number, 2 + 2 * number]].T
            chart.add("dashes", time, expected, ink, fit=False)
            figures = f"{label} {_figure(row['observed'])} (theory {_figure(row['expected'])})"
            chart.add("line", time, observed, ink, figures if len(rows) <= 4 else label, fit=False)
            # The first moments swing wildly, and would flatten the rest.
            later = time >= time[-1] / 10
            chart.include(time[-1], 1.15 * np.nan_to_num([observed[later], expected[later]]).max())
        note = "Meals so far over predator time so far, in the run that you are watching."
        if rows:
            chart.keys += [key(title(row["theory"]), GREY, "dashes") for row in rows]
            doubts = [row["note"] for row in rows if row["standing"] != EXACT]
            if set(self.record.model.agent_classes) != {Predator}:
                note += " The theory knows nothing of your own predator's rules: a gap is their effect."
            elif doubts:
                note += f" The theory is only an approximation: {doubts[0]}."
            else:
                note += " Look for it to near the theory by the end."
        yield Panel("rates", "Feeding rate", note, chart.html)

    @cached_property
    def _curves(self) -> list[tuple[tuple[str, str], str, list[float], list[float]]]:
        """Each link's first theory and Holling's, along the axis, where they need nothing from a run."""
        assert self.pool
        assert self.axis
        scenario, axis, rows = self.pool.scenario, self.axis, []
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
        for link in self.links:
            own = table[(table["predator"] == link[0]) & (table["prey"] == link[1])]
            watched = own[own["point"] == self.point]
            for name in dict.fromkeys([*watched["theory"][:1], *watched["disc"][:1]]):
                part = own[own["theory"] == name]
                x, y = smooth_curve(scenario, axis, part) or (part["x"], part["expected"])
                curves.append((link, name, list(x), list(y)))
        return curves

    def _response(self) -> Iterator[Panel]:
        if self.pool is None or len(self.series) < 2:
            return
        axis = self.axis
        if axis:
            x, x_label = np.array(axis.values), axis.label.replace("_", " ")
        else:
            x, x_label = np.arange(len(self.pool.scenario.points)), "Point of the sweep (from 0)"
        chart = Chart(x_label, self.rate_label, is_numbered=not axis)
        chart.include(x[self.series].max(), 0)
        finished = sorted(self._finished("comparison"), key=lambda row: x[row["point"]])
        if has_dynamics(self.setting) and not finished:
            return
        for link, (label, ink) in self.links.items():
            rows: dict[int, Row] = {}
            for row in self._own(finished, link):
                rows.setdefault(row["point"], row)
            at = x[list(rows)]
            curves = [curve[1:] for curve in self._curves if curve[0] == link] if axis else []
            for mark, (name, *curve) in zip(("line", "dashes"), curves, strict=False):
                chart.add(mark, curve[0], curve[1], ink)
                chart.keys.append(key(title(name), GREY, mark))
            if rows and not curves:
                chart.add("dashes", at, [row["expected"] for row in rows.values()], ink)
                chart.keys += [key(title(row["theory"]), GREY, "dashes") for row in rows.values()]
            for place, row in zip(at, rows.values(), strict=True):
                chart.add("bar", [place] * 2, [row["low"], row["high"]], ink, fit=False)
            chart.add("dot", at, [row["observed"] for row in rows.values()], ink, label)
            for row in self._own(self.record.tables["comparison"], link)[:1]:
                chart.add("ring", [x[self.point]], [row["observed"]], ink, fit=not curves)
        chart.keys.append(key("this run", GREY, "ring"))
        done = sum(map(self.pool.replicates, self.series))
        note = (
            f"Dots are agents, with 95% intervals (replicates so far: {done:,}). "
            "Lines are theory, which the agents never see: do the dots fall on it?"
        )
        yield Panel("response", "Response curve", note, chart.html)

    def _best_known(self, table: str) -> tuple[list[Row], str]:
        """The watched point's rows from its finished replicates, or else from the run so far."""
        if self.pool and (rows := self.pool.tables(self.point)[table]):
            count = self.pool.replicates(self.point)
            noun = "replicates" if count > 1 else "replicate"
            return rows, f"From {count} finished {noun}."
        return self.record.tables[table], "From this run so far."

    def _seasons(self) -> Iterator[Panel]:
        if not self.setting.schedule:
            return
        chart = Chart("Season (from 0)", self.rate_label, is_numbered=True)
        table, basis = self._best_known("seasonal_rates")
        for link, (label, ink) in self.links.items():
            rows = self._own(table, link)
            seasons = [row["season"] for row in rows]
            chart.add("dashes", seasons, [row["expected"] for row in rows], ink)
            chart.add("dot", seasons, [row["observed"] for row in rows], ink, label)
        note = f"Dots are agents, and dashes each season's theory: the diet follows the supply. {basis}"
        yield Panel("seasons", "Diet by season", note, chart.html)

    def _diet(self) -> Iterator[Panel]:
        watched, finished = self.record.tables["selectivity"], self._finished("selectivity")
        if not watched:
            return
        chart = Chart("Share of the prey", "Share of the diet")
        for link, (label, ink) in self.links.items():
            now = self._own(watched, link)
            rows = sorted(self._own(finished, link) or now, key=lambda row: row["prey_share"])
            x, observed, expected, null = (
                [row[column] for row in rows]
                for column in ("prey_share", "diet_share", "expected_share", "null_share")
            )
            if len(set(x)) == len(x) > 2:
                chart.add("dotted", x, null, ink)
                chart.add("line", x, expected, ink)
                chart.keys.append(key("constant preference", GREY, "dotted"))
            else:
                for share, height in zip(x, expected, strict=True):
                    chart.add("line", [max(0, share - 0.03), min(1, share + 0.03)], [height] * 2, ink)
            chart.add("dot", x, observed, ink, label)
            chart.add("ring", [row["prey_share"] for row in now], [row["diet_share"] for row in now], ink)
        chart.keys += [key("theory", GREY, "line"), key("this run", GREY, "ring")]
        note = "A predator that switches takes more of a common prey than a constant preference would."
        yield Panel("diet", "Diet against supply", note, chart.html)

    def _gap(self) -> Iterator[Panel]:
        (table, basis), link = self._best_known("gap"), next(iter(self.links))
        values = {row["step"]: row["value"] for row in self._own(table, link)}
        if not values or not np.isfinite(list(values.values())).all():
            return
        levels = np.cumsum([values[step] for step in ("textbook", *STEPS)])
        top = levels.max() or 1
        rows = [("textbook", 0.0, levels[0] / top, GREY, f"{levels[0]:.3g}")]
        rows += [
            (step.replace("_", " "), start / top, end / top, colour(int(end < start)), f"{end - start:+.2g}")
            for step, start, end in zip(STEPS, levels, levels[1:], strict=False)
            if abs(end - start) > 1e-9 * top
        ]
        rows.append(("observed", 0.0, levels[-1] / top, GREY, f"{values['observed']:.3g}"))
        note = (
            f"From the disc equation at the mean density to the rate of {link[0]} on {link[1]}, "
            f"one cause at a time. Look for the longest step. {basis}"
        )
        yield Panel("gap", "Why the rate departs from Holling's", note, bars(rows))

    def _budget(self) -> Iterator[Panel]:
        tables, is_alone = self.record.tables, len(eaters(self.setting)) == 1
        checks = [row for row in tables["checks"] if row["quantity"] == "handling_share"]
        expected = {row["subject"]: row["expected"] for row in reversed(checks)}
        rows = []
        for row in tables["time_budget"][: 2 * MAX_LINES]:
            name, activity, share = row["predator"], row["activity"], row["observed"]
            label = activity if is_alone else f"{name} {activity}"
            rows.append((label, 0.0, share, ACTIVITY_COLOURS[activity], f"{share:.1%}"))
            if activity == "handling" and name in expected:
                rows.append(("in theory", 0.0, expected[name], GREY, f"{expected[name]:.1%}"))
        note = "Time spent on anything else is lost to the search. That is what makes a response level off."
        yield Panel("budget", "Time budget", note, bars(rows))

    def _populations(self) -> Iterator[Panel]:
        if self.setting.run.replace_prey and not self.setting.has_demography:
            return
        chart, rows = Chart(time_label(self.setting), "Number"), self.record.populations
        peaks = rows[:, 1:].max(axis=0, initial=1)
        for number, name in enumerate(self.names[:MAX_LINES]):
            factor = 10 ** int(np.log10(peaks.max() / peaks[number]))
            label = f"{name} (drawn × {factor:,})" if factor > 1 else name
            chart.add("line", rows[:, 0], rows[:, 1 + number] * factor, tint(number), label)
        is_cycling = has_dynamics(self.setting) and self.links
        note = "Look for predators that peak after their prey." if is_cycling else "Look for who runs down."
        yield Panel("populations", "Populations", f"Numbers over the whole landscape. {note}", chart.html)

    @cached_property
    def _nullclines(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        return theory.nullclines(self.setting)

    def _phase_plane(self) -> Iterator[Panel]:
        if not has_dynamics(self.setting) or len(self.names) != 2:
            return
        predator, prey = next((link for link in self.links if link[0] != link[1]), self.names[::-1])
        x, y = self.record.populations[:, [1 + self.names.index(name) for name in (prey, predator)]].T
        chart = Chart(f"Number of {prey}", f"Number of {predator}")
        chart.add("bar", x, y, GREY)
        for name, line in self._nullclines.items():
            chart.add("dashes", *line, tint(self.names.index(name)), f"{name} nullcline", fit=False)
        chart.add("dot", x[-1:], y[-1:], INK, "now")
        note = "Each moment is a point, so a cycle is a loop."
        if len(chart.keys) > 1:
            note += " On its nullcline, a species would hold steady in theory."
        yield Panel("phase", "Phase plane", note, chart.html)
