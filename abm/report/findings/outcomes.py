"""What became of the populations at one point of a sweep: who persisted, and how they cycled."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import Any

from abm.compare.persistence import TOGETHER, followed
from abm.report.prose import listed, number, percent, runs_text
from abm.report.source import Source, populations_of
from abm.scenario.treatments import plural_time

MAX_NAMED = 4
# A swing is the standard deviation over the mean. Below CALM it is taken for noise about a steady level.
CALM = 0.12
CHANGED = 1.5  # the ratio of the two halves' swings from which they are said to grow or shrink


def number_of(members: list[str]) -> str:
    """The subject of a sentence on the size of a population, which may have several stages or states."""
    return f"the number of {members[0]}" if len(members) == 1 else f"the total of {listed(members)}"


class Outcome:
    """One point's rows of the tables of persistence and dynamics."""

    def __init__(self, results: Source, point: int) -> None:
        self.point, self.scenario = point, results.scenario.points[point]
        dynamics = results.table("dynamics")
        self.rows: dict[tuple[str, str], Any] = {
            (row.quantity, row.subject): row for row in dynamics[dynamics["point"] == point].itertuples()
        }
        self.runs, self.surviving, self.curves = self.scenario.run.replicates, {}, None
        if "persistence" in results.names:
            table = results.table("persistence")
            self.curves = table[table["point"] == point]
            last = self.curves.drop_duplicates("species", keep="last")
            self.surviving = dict(zip(last["species"], last["surviving"], strict=True))
            self.runs = int(last["replicates"].max()) if len(last) else self.runs

    def value(self, quantity: str, subject: str) -> float:
        row = self.rows.get((quantity, subject))
        return float("nan") if row is None else row.observed

    @cached_property
    def losses(self) -> dict[tuple[str, ...], int]:
        """In how many runs each species was lost. Stages that persist in one another go together."""
        kin, groups = followed(self.scenario), defaultdict(list)
        for name, stages in kin.items():
            left = self.surviving.get(TOGETHER if len(kin) == 1 else name)
            if left is not None:
                groups[self.runs - left, tuple(stages)].append(name)
        ordered = sorted(groups.items(), key=lambda item: -item[0][0])
        return {tuple(names): lost for (lost, _), names in ordered}

    @cached_property
    def gone(self) -> frozenset[str]:
        """The populations that were lost, in all their stages, in most runs."""
        lost = {name for names, count in self.losses.items() for name in names if 2 * count > self.runs}
        return frozenset(
            name for name, members in populations_of(self.scenario).items() if {*members} <= lost
        )

    @cached_property
    def prey(self) -> str | None:
        """The prey whose swings are largest, among those that have a period if any has."""
        names = [pair.prey for pair in self.scenario.pairs if self.value("late_swing", pair.prey) > 0]
        return max(
            names,
            key=lambda name: (("period", name) in self.rows, self.value("late_swing", name)),
            default=None,
        )

    @property
    def amplitude(self) -> float:
        """That prey's swing in the second half of the run."""
        return self.value("late_swing", self.prey or "")

    @cached_property
    def swings(self) -> str:
        """One of "growing", "lasting", "shrinking" and "calm", or "none" if no prey is followed."""
        if self.prey is None or self.gone:
            return "none"
        early, late = (self.rows.get((half, self.prey)) for half in ("early_swing", "late_swing"))
        if early is None or late is None:
            return "none"
        if late.observed < CALM:
            return "calm"
        if late.observed > CHANGED * early.observed and not late.low <= early.high:
            return "growing"
        if early.observed > CHANGED * late.observed and not early.low <= late.high:
            return "shrinking"
        return "lasting"

    @property
    def kind(self) -> tuple[frozenset[str], bool]:
        """Points of the same kind differ only in degree."""
        return self.gone, self.swings in ("growing", "lasting") and ("period", self.prey) in self.rows

    def persistence(self) -> str:
        """A sentence without its capital and full stop."""
        lost = [(" + ".join(names), count) for names, count in self.losses.items() if count]
        kept = [" + ".join(names) for names, count in self.losses.items() if not count]
        if not self.losses:
            return "no population was present"
        if not lost:
            who = {1: f"the {kept[0]} population", 2: "both populations"}.get(len(kept), "every population")
            return f"{who} persisted in {runs_text(self.runs, self.runs)}"
        (name, count), *others = lost
        equal = [name, *(other for other, lost in others if lost == count)]
        who = f"the {listed(equal, most=MAX_NAMED)} population{'s' if len(equal) > 1 else ''}"
        text = f"{who} died out in {runs_text(count, self.runs)}"
        if rarer := [f"{name} in {lost:,}" for name, lost in others if lost < count]:
            text += f", and {listed(rarer, most=MAX_NAMED)}"
        if len(kept) > MAX_NAMED:
            return f"{text}, while the other {len(kept)} persisted"
        return f"{text}, while {listed(kept)} persisted" if kept else text

    def cycles(self) -> str:
        """A sentence on the prey's swings, or nothing if they were not followed or a population was lost."""
        prey, unit = self.prey, plural_time(self.scenario)
        if unresolved := [subject for quantity, subject in self.rows if quantity == "unresolved"]:
            return f"The number of {unresolved[0]} swings too fast to be resolved in a run this long."
        if prey is None or self.swings == "none":
            return ""
        early, late = (percent(self.value(half, prey)) for half in ("early_swing", "late_swing"))
        halves = f"from {early} of the mean in the first half of the run to {late} in the second"
        if self.swings == "calm":
            if self.value("early_swing", prey) > max(CALM, CHANGED * self.value("late_swing", prey)):
                return f"Swings in {prey} numbers died down, {halves}."
            return f"The number of {prey} stayed fairly steady, with swings of {late} of its mean."
        size = {
            "growing": f"swings grew {halves}",
            "shrinking": f"swings shrank {halves}",
            "lasting": f"swings were {late} of the mean in the second half of the run",
        }[self.swings]
        if ("period", prey) not in self.rows:
            if self.swings != "lasting":  # which is why no period could be measured
                return f"The number of {prey} fluctuated, and its {size}."
            return f"No regular cycle could be measured in {prey} numbers, whose {size}."
        cycling = self.rows["period", prey].replicates
        some = f" in {runs_text(cycling, self.runs)}" if cycling < 0.9 * self.runs else ""
        period = number(self.value("period", prey))
        lag = next(self._lags(prey), "")
        return f"The number of {prey} cycled every {period} {unit}{some}{lag}. The prey's {size}."

    def _lags(self, prey: str) -> Iterator[str]:
        for pair in self.scenario.pairs:
            if pair.prey == prey and (row := self.rows.get(("lag", f"{pair.predator} on {prey}"))):
                lag = f"{number(abs(row.observed), 2)} {plural_time(self.scenario)}"
                yield f", with {pair.predator} {lag} {'behind' if row.observed >= 0 else 'ahead'}"

    def first_loss(self) -> str:
        """When half of the runs had lost a species."""
        if self.curves is None:
            return ""
        times = self.curves[(self.curves["species"] == TOGETHER) & (self.curves["observed"] <= 0.5)]["time"]
        if times.empty:
            return ""
        if times.iloc[0] <= 0:
            return "In at least half of the runs a species was gone before recording began."
        when = f"{number(times.iloc[0])} {plural_time(self.scenario)}"
        return f"The first loss came after {when}{' in the median run' if self.runs > 1 else ''}."

    def level(self) -> str:
        means = {name: self.value("late_mean", name) for name in populations_of(self.scenario)}
        each = [f"{number(mean)} {name}" for name, mean in means.items() if mean > 0]
        if not 0 < len(each) <= MAX_NAMED:
            return ""
        return " ".join(
            [f"Over the second half of the run there were on average {listed(each)}.", *self._trends()]
        )

    def _trends(self) -> Iterator[str]:
        """A mean says little of a population that never settled."""
        for name in populations_of(self.scenario):
            whole, late, end = (self.value(quantity, name) for quantity in ("mean", "late_mean", "end"))
            early = 2 * whole - late
            if late > 2 * early and end > 1.25 * late:
                yield f"The number of {name} was still rising, and ended at {number(end)}."
            elif early > 2 * late and late > 1.25 * end:
                yield f"The number of {name} was still falling, and ended at {number(end)}."

    def sentences(self, brief: bool = False) -> str:
        """They start in lower case, to follow a label."""
        rest = [self.cycles()]
        if self.gone:
            rest = [] if brief else [self.first_loss()]
        elif not self.kind[1] and not (brief and rest[0]):
            rest.append(self.level())
        return " ".join(filter(None, [f"{self.persistence()}.", *rest]))
