"""Theory beside the run. Every number comes from the model, abm.compare or abm.theory."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from abm import theory
from abm.compare.estimates.summary import Row
from abm.compare.gap import STEPS
from abm.compare.theories.diet import eaters
from abm.compare.verdicts import EXACT
from abm.lab.curves import MAX_LINES, Curves, rate_label
from abm.lab.marks import GREY, INK, THEORY, Chart, Data, bar, compact, figure, tint
from abm.lab.runs import Pool, Record, first_theories, has_dynamics
from abm.report.source import time_label
from abm.report.style import colour
from abm.report.theories import short_name
from abm.report.time_use import ACTIVITY_COLOURS
from abm.simulation.agent import Predator


class Charts:
    """The panels that fit one watched model. With a pool, they show its finished replicates too."""

    def __init__(self, record: Record, pool: Pool | None = None, point: int = 0) -> None:
        self.record, self.setting = record, record.model.setting
        self.curves = Curves(record, pool, point)
        self.names, self.lines = list(self.setting.community), self.curves.lines

    def panels(self) -> list[Data]:
        self.record.compare()
        numbers = [*self._traits(), *self._populations(), *self._occupancy(), *self._phase_plane()]
        if not self.lines:
            return numbers
        feeding = [*self.curves.panels(), *self._seasons(), *self._budget(), *self._rates(), *self._gap()]
        return numbers + feeding if has_dynamics(self.setting) else feeding + numbers

    def traces(self) -> Data:
        return {name: compact(rows) for name, rows in self.record.traces().items()}

    @property
    def _so_far(self) -> str:
        """The page's clock runs between two sets of charts, so each says how far it has got."""
        model = self.record.model
        if not model.running:
            return "From the whole of this run."
        return f"From this run, up to {self.setting.time_unit or 'time'} {figure(max(model.now, 0))}."

    def _over_time(self, y_label: str) -> Chart:
        chart = Chart(time_label(self.setting), y_label)
        is_whole = has_dynamics(self.setting) or self.setting.schedule or not self.lines
        chart.include(x=[self.setting.run.duration if is_whole else max(self.record.model.now, 0)])
        return chart

    def _rates(self) -> Iterator[Data]:
        chart = self._over_time(rate_label(self.setting))
        rows: list[Row] = first_theories(self.record.tables)[:MAX_LINES]
        for number, (row, line) in enumerate(zip(rows, self.lines, strict=False)):
            labels = [line.label, None]
            if len(rows) <= 4:
                labels = [f"{line.label} {figure(row['observed'])}", f"in theory {figure(row['expected'])}"]
            chart.follow("line", "rates", (0, 1 + 2 * number), line.colour, label=labels[0], shape=line.shape)
            chart.follow("dashes", "rates", (0, 2 + 2 * number), line.colour, label=labels[1], layer=THEORY)
            chart.include(y=[1.15 * row["expected"]])
            if self.record.has_settled:
                chart.include(y=[1.15 * row["observed"]])
        note = f"Meals so far over predator time so far. {self._so_far}"
        yield chart.panel("rates", "Feeding rate", note, theory_note=self._standing(rows), is_of_run=True)

    def _standing(self, rows: list[Row]) -> str:
        if not rows:
            return ""
        names = " and ".join(dict.fromkeys(short_name(row["theory"]) for row in rows))
        if set(self.record.model.agent_classes) != {Predator}:
            return f"Dashes: {names}, which knows nothing of your own predator. A gap is that one's effect."
        if doubts := [row["note"] for row in rows if row["standing"] != EXACT]:
            return f"Dashes: {names}, only an approximation here: {doubts[0]}."
        return f"Dashes: {names}."

    def _seasons(self) -> Iterator[Data]:
        if not self.setting.schedule:
            return
        chart = Chart("Season (from 0)", rate_label(self.setting), "whole")
        chart.include(x=[len(self.setting.seasons) - 1])
        for line in self.lines:
            rows = line.among(self.record.tables["seasonal_rates"])
            seasons, expected, observed = (
                [row[key] for row in rows] for key in ("season", "expected", "observed")
            )
            chart.add("dashes", seasons, expected, line.colour, layer=THEORY)
            chart.add("dot", seasons, observed, line.colour, label=line.label, shape=line.shape)
        note = "Dashes are each season's theory: the diet follows the supply."
        yield chart.panel("seasons", "Diet by season", self._so_far, theory_note=note, is_of_run=True)

    def _gap(self) -> Iterator[Data]:
        line = self.lines[0]
        values = {row["step"]: row["value"] for row in line.among(self.record.tables["gap"])}
        if not values or not np.isfinite(list(values.values())).all():
            return
        levels = np.cumsum([values[step] for step in ("textbook", *STEPS)])
        top = levels.max() or 1
        rows = [bar("textbook", 0, levels[0] / top, GREY, f"{levels[0]:.3g}")]
        rows += [
            bar(
                step.replace("_", " "),
                start / top,
                end / top,
                colour(int(end < start)),
                f"{end - start:+.2g}",
            )
            for step, start, end in zip(STEPS, levels, levels[1:], strict=False)
            if abs(end - start) > 1e-9 * top
        ]
        rows.append(bar("observed", 0, levels[-1] / top, GREY, f"{values['observed']:.3g}"))
        note = (
            f"From the disc equation at the mean density to the rate of {line.predator} on {line.prey}, "
            f"one cause at a time. Look for the longest step. {self._so_far}"
        )
        title = "Why the rate departs from Holling's"
        yield {"name": "gap", "title": title, "note": note, "bars": rows, "layer": THEORY}

    def _budget(self) -> Iterator[Data]:
        tables, is_alone = self.record.tables, len(eaters(self.setting)) == 1
        checks = [row for row in tables["checks"] if row["quantity"] == "handling_share"]
        expected = {row["subject"]: row["expected"] for row in reversed(checks)}
        rows = []
        for row in tables["time_budget"][: 2 * MAX_LINES]:
            name, activity, share = row["predator"], row["activity"], row["observed"]
            label = activity if is_alone else f"{name} {activity}"
            rows.append(bar(label, 0, share, ACTIVITY_COLOURS[activity], f"{share:.1%}"))
            if activity == "handling" and name in expected:
                rows.append(bar("in theory", 0, expected[name], GREY, f"{expected[name]:.1%}", layer=THEORY))
        why = "Time spent on anything else is lost to the search. That is what makes a response level off."
        yield {
            "name": "budget",
            "title": "Time budget",
            "note": self._so_far,
            "theory_note": why,
            "bars": rows,
        }

    def _populations(self) -> Iterator[Data]:
        if self.setting.run.replace_prey and not self.setting.has_demography:
            return
        chart = self._over_time("Number")
        for number, name in enumerate(self.names[:MAX_LINES]):
            chart.follow("line", "counts", (0, 1 + number), tint(number), label=name, fit=True, magnify=True)
        note = "Numbers over the whole landscape."
        yield chart.panel("populations", "Populations", note, is_of_run=True)

    def _occupancy(self) -> Iterator[Data]:
        patches = self.setting.landscape.patches
        if patches == 1 or not has_dynamics(self.setting):
            return
        chart = self._over_time("Patches")
        chart.include(y=[patches])
        for number, name in enumerate(self.names[:MAX_LINES]):
            chart.follow("line", "occupied", (0, 1 + number), tint(number), label=name)
        note = f"How many of the {patches:,} patches hold each species."
        yield chart.panel("occupancy", "Patches occupied", note, is_of_run=True, shares_lead=True)

    def _traits(self) -> Iterator[Data]:
        species = self.record.evolving
        if species is None:
            return
        chart = self._over_time(f"Trait of {self.names[species]}")
        chart.include(y=[1])
        chart.follow("line", "traits", (0, 2), tint(species), label="median")
        for column in (1, 3):
            chart.follow("dotted", "traits", (0, column), tint(species), label="10th and 90th percentiles")
        note = "If the dotted lines part to the two ends, the population has split."
        yield chart.panel("traits", "The heritable trait", note, is_of_run=True)

    @cached_property
    def _nullclines(self) -> dict[str, tuple[np.ndarray, np.ndarray]]:
        return theory.nullclines(self.setting)

    def _phase_plane(self) -> Iterator[Data]:
        if not has_dynamics(self.setting) or len(self.names) != 2:
            return
        links = ((line.predator, line.prey) for line in self.lines if line.predator != line.prey)
        predator, prey = next(links, self.names[::-1])
        columns = 1 + self.names.index(prey), 1 + self.names.index(predator)
        chart = Chart(f"Number of {prey}", f"Number of {predator}")
        chart.follow("bar", "counts", columns, GREY, fit=True)
        for name, line in self._nullclines.items():
            label = f"{name} nullcline"
            chart.add("dashes", *line, tint(self.names.index(name)), fit=False, label=label, layer=THEORY)
        chart.follow("dot", "counts", columns, INK, label="now")
        steady = "On its nullcline, a species would hold steady." if self._nullclines else ""
        note = "Each moment is a point, so a cycle is a loop."
        yield chart.panel("phase", "Phase plane", note, theory_note=steady, is_of_run=True)
