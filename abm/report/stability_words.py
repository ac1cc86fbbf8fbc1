"""What theory says of the stability of one predator and its prey, in sentences."""

from collections.abc import Iterator

import pandas as pd

from abm import theory
from abm.scenario import Scenario


def stability(scenario: Scenario, own: pd.DataFrame) -> Iterator[str]:
    model = theory.PredatorPrey.of(scenario)
    if model is None or not all(one.total for one in scenario.community.values()):
        return
    prey = own[own["subject"] == scenario.pairs[0].prey]
    early, late = (
        prey.loc[prey["quantity"] == f"{half}_swing", "observed"].mean() for half in ("early", "late")
    )
    if model.stability == "no coexistence":
        yield "In theory the prey cannot support the predator."
    elif late == late:
        edge = f" (the threshold is a capacity of {model.threshold:,.0f})" * (model.threshold < float("inf"))
        yield (
            f"In theory small swings are {model.stability}{edge}; the prey's are {early:.0%} of their mean "
            f"in the first half of the run, and {late:.0%} in the second."
        )
