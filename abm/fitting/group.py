"""The models fitted to one group of trials, the choice among them, and what to warn of."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from abm.errors import InputError
from abm.fitting import agents, diagnostics
from abm.fitting.estimate import Estimate
from abm.fitting.models import SHAPES, Design, Model
from abm.fitting.trials import Trials

MOST_CELLS_FOR_FINITE = 2_000  # beyond this it is slow, and is fitted only when asked for
CLEARLY_BETTER = 4  # in AIC allowing for overdispersion


class Group:
    def __init__(self, name: str, trials: Trials, models: Sequence[str], seed: int) -> None:
        self.name, self.trials, self.design, self.seed = name, trials, Design(trials), seed
        for model in models:
            if reason := self.design.why_not(model):
                raise InputError(f"--model {model} cannot be fitted to the group '{name}': {reason}.")
        self.estimates = {model: Estimate(Model(model, self.design)) for model in models or self._suitable()}
        # Lack of fit inflates a poor model's dispersion, so the least one is the nearest to the truth.
        known = [estimate.inflation for estimate in self.estimates.values() if estimate.freedom > 0]
        self.inflation = min(known, default=1.0)

    def _suitable(self) -> Iterator[str]:
        if not self.trials.eaten[self.trials.predators > 0].any():
            yield "type1"  # nothing was eaten, so nothing was handled
            return
        cells = np.count_nonzero(self.design.arena.offered)
        most = min(cells, np.count_nonzero(self.trials.offered) - 1)  # parameters that the data can test
        for model in (*SHAPES, "type2+interference"):
            enough = model in ("type1", "type2") or len(Model(model, self.design).parameters) <= most
            if (
                enough
                and not self.design.why_not(model)
                and (model != "finite" or cells <= MOST_CELLS_FOR_FINITE)
            ):
                yield model

    def qaic(self, estimate: Estimate) -> float:
        return 2 * estimate.nll / self.inflation + 2 * len(estimate.point)

    @cached_property
    def chosen(self) -> Estimate:
        """Type II, unless another model is clearly better."""

        def score(model: str) -> float:
            return self.qaic(self.estimates[model]) - CLEARLY_BETTER * (model == "type2")

        # The finite-trial fit is type II too, and stands in for it only where that was not asked for.
        rivals = [model for model in self.estimates if model != "finite" or "type2" not in self.estimates]
        return self.estimates[min(rivals, key=score)]

    @cached_property
    def for_agents(self) -> Estimate:
        """The chosen model, with the exact finite-trial mean in place of type II where that holds."""
        if self.chosen.model.name != "type2" or self.design.why_not("finite"):
            return self.chosen
        if "finite" in self.estimates:
            return self.estimates["finite"]
        small = len(self.design.repeats) <= MOST_CELLS_FOR_FINITE
        return Estimate(Model("finite", self.design)) if small else self.chosen

    @cached_property
    def calibration(self) -> agents.Calibration:
        return agents.Calibration(self.for_agents, self.seed)

    def agent_warnings(self) -> Iterator[str]:
        if reason := agents.obstacle(self.for_agents):
            yield f"No agents were made: {reason}."
            return
        yield from self.calibration.warnings()
        if len(self.calibration.cells) < len(self.design.repeats):
            yield f"The agents run {agents.MOST_CONDITIONS} of the {len(self.design.repeats)} conditions."

    def warnings(self) -> Iterator[str]:
        for model, estimate in self.estimates.items():
            if model == "type2" or estimate is self.chosen:
                yield from (f"In {model}, {warning}" for warning in estimate.warnings())
        if len(np.unique(self.trials.offered, axis=0)) == 1:
            yield "Every trial has the same density, which cannot show the shape of a response."
        if self.chosen.dispersion > 1.5:
            yield (
                f"The trials vary {self.chosen.dispersion:.1f} times as much as "
                f"{'Poisson' if self.trials.replaced else 'binomial'} counts about {self.chosen.model.name}. "
                "The plain standard errors are too small; the quoted intervals allow for this."
            )
        if (self.trials.predators == 0).any():
            yield "Trials without predators are controls: every model includes background mortality."
        found = sorted(diagnostics.outliers(self.chosen))
        for line, how in found[:10]:
            yield f"Check {self.trials.row_word} {line}: {how}. It was fitted as it stands."
        if found[10:]:
            yield f"{len(found) - 10} more stand apart: see the residuals."
