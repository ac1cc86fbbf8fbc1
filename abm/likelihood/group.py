"""The models fitted to one group of trials, the choice among them, and what to warn of."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from abm.errors import InputError, option
from abm.likelihood import diagnostics
from abm.likelihood.estimate import LikelihoodEstimate
from abm.likelihood.models import SHAPES, Design, Model
from abm.spreadsheets.trial_data import Trials

MAX_CELLS_FOR_FINITE = 2_000  # beyond this it is slow, and is fitted only when asked for
CLEARLY_BETTER = 4  # in AIC allowing for overdispersion


class GroupFit:
    """The fits of several models to one group of trials.

    Args:
        name: The group's name.
        trials: Its trials.
        models: The names of the models. If there are none, all that suit the design are fitted.
    """

    def __init__(self, name: str, trials: Trials, models: Sequence[str]) -> None:
        self.name, self.trials, self.design = name, trials, Design(trials)
        for model in models:
            if reason := self.design.why_not(model):
                raise InputError(
                    f"{option('models', model)} cannot be fitted to the group '{name}': {reason}."
                )
        self.estimates = {
            model: LikelihoodEstimate(Model(model, self.design)) for model in models or self._suitable()
        }
        # Lack of fit inflates a poor model's dispersion, so the least one is the nearest to the truth.
        known = [estimate.inflation for estimate in self.estimates.values() if estimate.df > 0]
        self.inflation = min(known, default=1.0)

    def _suitable(self) -> Iterator[str]:
        if not self.trials.eaten[self.trials.predators > 0].any():
            yield "type1"  # nothing was eaten, so nothing was handled
            return
        cells = int(np.count_nonzero(self.design.conditions.offered))
        max_parameters = min(cells, self.trials.observations() - 1)  # that the data can test
        for model in (*SHAPES, "type2+interference"):
            if self.design.why_not(model) or (model == "finite" and cells > MAX_CELLS_FOR_FINITE):
                continue
            if model in ("type1", "type2") or len(Model(model, self.design).parameters) <= max_parameters:
                yield model

    def qaic(self, estimate: LikelihoodEstimate) -> float:
        """Quasi-AIC, which allows for overdispersion: 2·nll/ĉ + 2·parameters."""
        return 2 * estimate.nll / self.inflation + 2 * len(estimate.point)

    @cached_property
    def chosen(self) -> LikelihoodEstimate:
        """Type II, unless another model is clearly better."""

        def score(model: str) -> float:
            head_start = CLEARLY_BETTER if model == "type2" else 0
            return self.qaic(self.estimates[model]) - head_start

        # The finite-trial fit is type II too, and stands in for it only where that was not asked for.
        rivals = [model for model in self.estimates if model != "finite" or "type2" not in self.estimates]
        return self.estimates[min(rivals, key=score)]

    def warnings(self) -> Iterator[str]:
        """Sentences on ill-determined parameters, overdispersion, controls and outliers."""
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
        if self.trials.individuals is not None and not self.design.is_clustered:
            yield f"No animal was used twice, so {option('individual')} changes nothing."
        if (self.trials.predators == 0).any():
            yield "Trials without predators are controls: every model includes background mortality."
        found = sorted(diagnostics.outliers(self.chosen))
        for line, how in found[:10]:
            yield f"Check {self.trials.row_word} {line}: {how}. It was fitted as it stands."
        if found[10:]:
            yield f"{len(found) - 10} more stand apart: see the residuals."
