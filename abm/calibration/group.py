"""The agents of one group of trials: which fit they take, and why there may be none."""

from collections.abc import Iterator
from functools import cached_property

from abm.calibration.agents import MAX_CONDITIONS, Calibration, obstacle
from abm.likelihood.estimate import LikelihoodEstimate
from abm.likelihood.group import MAX_CELLS_FOR_FINITE, GroupFit
from abm.likelihood.models import Model


class GroupAgents:
    """A group's agents, which are calibrated on first use.

    Args:
        group: The group's fits.
        seed: The seed of the simulations.
    """

    def __init__(self, group: GroupFit, seed: int) -> None:
        self.group, self.seed = group, seed

    @cached_property
    def estimate(self) -> LikelihoodEstimate:
        """The chosen model, with the exact finite-trial mean in place of type II where that holds."""
        group = self.group
        if group.chosen.model.name != "type2" or group.design.why_not("finite"):
            return group.chosen
        if "finite" in group.estimates:
            return group.estimates["finite"]
        if len(group.design.repeats) > MAX_CELLS_FOR_FINITE:
            return group.chosen
        return LikelihoodEstimate(Model("finite", group.design))

    @cached_property
    def calibration(self) -> Calibration:
        """The calibrated agents. The first use runs the simulator."""
        return Calibration(self.estimate, self.seed)

    def warnings(self) -> Iterator[str]:
        """Why there are no agents, or where they fall short."""
        if reason := obstacle(self.estimate):
            yield f"No agents were made: {reason}."
            return
        yield from self.calibration.warnings()
        conditions = len(self.group.design.repeats)
        if len(self.calibration.cells) < conditions:
            yield f"The agents run {MAX_CONDITIONS} of the {conditions} conditions."
