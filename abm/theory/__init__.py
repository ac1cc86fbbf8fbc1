"""The analytic expressions that the agents are compared with. Nothing here imports the simulator."""

from abm.theory.single_prey import type1, type2
from abm.theory.trials import finite_trial, finite_trial_tail, rogers

__all__ = ["finite_trial", "finite_trial_tail", "rogers", "type1", "type2"]
