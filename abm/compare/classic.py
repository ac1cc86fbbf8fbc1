"""What the classic models of one predator and its prey expect of a run."""

from collections.abc import Iterator

from abm import theory
from abm.scenario import Scenario


def from_closed_form(scenario: Scenario) -> Iterator[tuple[tuple[str, str], str, float, list[str]]]:
    model = theory.PredatorPrey.of(scenario)
    if model is None or not all(one.total for one in scenario.community.values()):
        return
    predator, prey, _ = scenario.pairs[0]
    caveats = ["numbers are finite"] + ["it lets no predator die while handling"] * bool(model.handling_time)
    if model.name == "lotka_volterra" and not model.refuge_number:
        quantity = "cycle_mean"
        yield ("period", prey), model.name, model.period, ["it is for small swings", *caveats]
    elif model.stability == "damped":
        quantity, caveats = "late_mean", [*caveats, "it is where they settle in the end"]
    else:
        return
    for name, level in zip((prey, predator), model.equilibrium, strict=True):
        yield (quantity, name), model.name, level, caveats
