"""What a calibration gives: its tables, its scenario, its findings in words, and its folder."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from abm import __version__
from abm.exploration.ranges import Range, values_at
from abm.files import new_folder, write_csv
from abm.inference import diagnostics, words
from abm.inference.diagnostics import NOT_DETERMINED
from abm.inference.patterns import FRESH_REPLICATES, Match, Pattern
from abm.inference.posterior import Posterior
from abm.inference.series import SeriesTarget
from abm.inference.trials import TrialsTarget
from abm.scenario import Scenario
from abm.theory.single_prey import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from abm.report.page import Section

INTERVAL = (0.025, 0.975)
FIGURES = 5  # significant ones, in the calibrated scenario


@dataclass(frozen=True)
class Setting:
    """What was asked for."""

    scenario: Scenario
    ranges: list[Range]
    seed: int
    notices: list[str]


class Calibrated:
    """The result of `abm.calibrate`.

    Attributes:
        estimates: For each parameter, the draws' mean, SD and 95% interval, its status, and its prior.
        posterior: The draws, with a column for each parameter.
        check: The data or the patterns, beside fresh runs of the calibrated model.
        rounds: The simulations of each round, and how many exploded.
        scenario: The calibrated scenario.
        is_posterior: False if the draws only match patterns.
        reproduces: Whether the model can produce the data, or meets every pattern.
        summary: The findings, in sentences.
        warnings: Those of the findings that limit the use of the estimates.
        notices: How the input was read.
        methods: A paragraph that an author can adapt.
        simulations: How many sets of values were simulated.
        seed: The seed of the random numbers.
        folder: Where the results were written, if they were.
    """

    is_posterior: bool
    reproduces: bool
    check: pd.DataFrame
    rounds: pd.DataFrame
    summary: list[str]
    warnings: list[str]
    methods: str

    def __init__(
        self, setting: Setting, parameters: Sequence[Range], places: Floats, simulations: int, source: str
    ) -> None:
        self._setting, self._parameters, self._places, self._source = setting, parameters, places, source
        self._values = values_at(parameters, places)
        self._statuses = diagnostics.statuses(places)
        self._chosen = self._values.mean(axis=0)
        self.notices, self.seed, self.simulations = list(setting.notices), setting.seed, simulations
        self.folder: Path | None = None

    @cached_property
    def posterior(self) -> pd.DataFrame:
        return pd.DataFrame(self._values, columns=[span.key for span in self._parameters])

    @cached_property
    def estimates(self) -> pd.DataFrame:
        # The usual quantiles of few draws hold less than 95%, and these do not.
        low, high = np.quantile(self._values, INTERVAL, axis=0, method="weibull")
        spans = self._parameters
        return pd.DataFrame(
            {
                "key": [span.key for span in spans],
                "mean": self._values.mean(axis=0),
                "sd": self._values.std(axis=0, ddof=1),
                "low": low,
                "high": high,
                "status": self._statuses,
                "chosen": self._chosen_values,
                "prior": [span.spacing for span in spans],
                "prior_low": [span.low for span in spans],
                "prior_high": [span.high for span in spans],
            }
        )

    @property
    def _chosen_values(self) -> list[float]:
        rounded = [float(f"{value:.{FIGURES}g}") for value in self._chosen]
        return [
            span.setting(min(max(value, span.low), span.high))
            for span, value in zip(self._parameters, rounded, strict=True)
        ]

    @cached_property
    def scenario(self) -> Scenario:
        given, free = self._setting.scenario, self._setting.ranges
        values = {span.key: value for span, value in zip(free, self._chosen_values, strict=False)}
        # What the old description said of its parameters, or of their outcome, may no longer be true.
        description = (
            f"{given.name or 'A scenario'}, with these calibrated to {self._source}, and not measured: "
            f"{', '.join(span.name for span in free)}."
        )
        name = re.sub(r"(_calibrated)?$", "_calibrated", given.name, count=1).lstrip("_")
        return given.with_values(values | {"name": name, "description": description})

    def _sections(self) -> list["Section"]:
        raise NotImplementedError

    def figures(self) -> dict[str, "Figure"]:
        """The report's figures, by name.

        Returns:
            Matplotlib figures.
        """
        return {section.name: section.figure for section in self._sections() if section.figure is not None}

    def save(self, out: str | Path | None = None) -> Path:
        """Write the tables, the scenario and the report.

        Args:
            out: A new or empty folder. By default a new one is made under results/.

        Returns:
            The folder.
        """
        return self._write(new_folder(out, self.scenario.name))

    def _write(self, folder: Path) -> Path:
        from abm.report.page import write_page

        for name in ("estimates", "posterior", "check", "rounds"):
            write_csv(getattr(self, name), folder / f"{name}.csv")
        (folder / "scenario.toml").write_text(self.scenario.to_toml(), encoding="utf-8")
        write_page(
            folder,
            f"Calibration of {self._setting.scenario.name or 'a scenario'}",
            self.summary,
            self._sections(),
            shown_by="check",
            about=f"Calibrated to {self._source}, with {self.simulations:,} simulations",
            notices=self.notices,
            methods=self.methods,
        )
        self.folder = folder
        return folder

    def __repr__(self) -> str:
        return "\n".join(self.summary)


class PosteriorFit(Calibrated):
    is_posterior = True

    def __init__(
        self,
        setting: Setting,
        source: str,
        target: SeriesTarget | TrialsTarget,
        posterior: Posterior,
        simulations: int,
    ) -> None:
        super().__init__(setting, [*setting.ranges, *target.nuisances], posterior.draws, simulations, source)
        self._target, self._fresh = target, posterior.fresh
        is_open = [status == NOT_DETERMINED for status in self._statuses]
        if any(is_open):  # the means of a curved ridge lie beside it
            self._chosen = self._values[_most_central(posterior.draws)]
        observed, fresh = target.summarise(target.data[None])[0], target.summarise(posterior.fresh.data)
        verdict = diagnostics.judge(posterior.neighbours, fresh, observed, target.is_spread)
        self.reproduces = not verdict.misfits
        self.rounds = pd.DataFrame(posterior.rounds)
        self.check = self._check()
        combinations = diagnostics.combinations(self._values, is_open)
        self.warnings = [
            *words.of_verdict(verdict, target),
            *words.of_statuses(self._parameters, self._statuses, self._values, combinations),
            *words.of_sampling(posterior),
        ]
        estimates = words.of_estimates(self._parameters, self.estimates)
        self.summary = [*estimates, *self.warnings] if self.reproduces else self.warnings
        if self.reproduces and verdict.p_value > diagnostics.DOUBTFUL:
            self.summary.append(words.of_check(self.check, verdict))
        self.methods = words.posterior_methods(self._parameters, target, self.rounds, simulations, self.seed)
        self.methods += f" The software was predator-abm {__version__}."

    def _check(self) -> pd.DataFrame:
        """Each number of the data, with the median and the middle 95% of the fresh runs."""
        target, runs = self._target, self._fresh.data
        if isinstance(target, SeriesTarget):
            series = target.series
            table = {"replicate": series.replicates, "species": series.species}
            table |= {"time": series.times + series.start, "observed": series.values}
        else:
            condition, kind = np.nonzero(target.offered)
            table = {"prey": np.array(target.prey)[kind], "offered": target.offered[condition, kind]}
            table |= {"all_offered": target.offered.sum(axis=1)[condition], "trials": target.sizes[condition]}
            table |= {"predators": target.design[condition, 0], "duration": target.design[condition, 1]}
            table["observed"] = target.moments(target.data[None])[0, 0, condition, kind]
            runs = target.moments(runs)[0][:, condition, kind]
        limits = np.full((3, runs.shape[1]), np.nan)
        if len(runs):
            limits = np.quantile(runs, [0.5, *INTERVAL], axis=0)
        return pd.DataFrame(table | dict(zip(("median", "low", "high"), limits, strict=True)))

    def _sections(self) -> list["Section"]:
        from abm.inference import sections

        return sections.of_posterior(self)


class PatternMatch(Calibrated):
    is_posterior = False

    def __init__(
        self, setting: Setting, patterns: Sequence[Pattern], match: Match, simulations: int, replicates: int
    ) -> None:
        source = f"{len(patterns)} patterns" if len(patterns) > 1 else patterns[0].words
        super().__init__(setting, setting.ranges, match.draws, simulations, source)
        self._chosen = values_at(setting.ranges, match.best[None])[0]
        self._fresh_runs = max(replicates, FRESH_REPLICATES)
        # A search narrows every key a little, so a narrow spread is no proof that the patterns fix it.
        self._statuses = [
            "matched" if status == diagnostics.DETERMINED else status for status in self._statuses
        ]
        low, high = np.array([(pattern.low, pattern.high) for pattern in patterns]).T
        self.check = pd.DataFrame(
            {
                "pattern": [pattern.name for pattern in patterns],
                "low": low,
                "high": high,
                "fresh_mean": match.means,
                "fresh_se": match.errors,
                "met": (low <= match.means) & (match.means <= high),
            }
        )
        self.reproduces = bool(self.check["met"].all())
        self.rounds = pd.DataFrame(match.rounds)
        is_open = [status == NOT_DETERMINED for status in self._statuses]
        combinations = diagnostics.combinations(self._values, is_open)
        self._check_in_words = self.check.assign(pattern=[pattern.words for pattern in patterns])
        finding = words.of_patterns(self._check_in_words, self._fresh_runs)
        self.warnings = [
            words.PATTERN_MATCH,
            *words.of_statuses(
                self._parameters, self._statuses, self._values, combinations, is_posterior=False
            ),
        ]
        self.summary = [finding, *self.warnings]
        if not self.reproduces:
            self.warnings.insert(0, finding)
        self.methods = words.pattern_methods(
            self._parameters, self._check_in_words, simulations, replicates, self._fresh_runs, self.seed
        )
        self.methods += f" The software was predator-abm {__version__}."

    def _sections(self) -> list["Section"]:
        from abm.inference import sections

        return sections.of_match(self)


def _most_central(places: Floats) -> int:
    """The draw with the least Mahalanobis distance from the mean."""
    centred = places - places.mean(axis=0)
    return int((centred @ np.linalg.pinv(np.atleast_2d(np.cov(places.T))) * centred).sum(axis=1).argmin())
