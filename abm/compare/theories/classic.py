"""What the classic models of one predator and its prey expect of a run."""

from collections.abc import Iterator

from abm.scenario import Scenario
from abm.theory.stability import HandlingModel


def from_closed_form(scenario: Scenario) -> Iterator[tuple[tuple[str, str], str, float, list[str]]]:
    """(quantity, subject), the model's name, its value and its caveats.

    There are none where handling, as the agents do it, changes what the textbook says of stability.
    """
    real = HandlingModel.of(scenario)
    if real is None or not all(species.total for species in scenario.community.values()):
        return
    model = real.textbook
    if real.stability != model.stability:
        return
    predator, prey, _ = scenario.pairs[0]
    caveats = ["numbers are finite"]
    if model.handling_time:
        caveats.append("it lets no predator die while handling")
    if model.name == "lotka_volterra" and not model.refuge_number:
        quantity = "cycle_mean"
        yield ("period", prey), model.name, model.period, ["it is for small swings", *caveats]
    elif model.stability == "damped":
        quantity, caveats = "late_mean", [*caveats, "it is where they settle in the end"]
    else:
        return
    for name, level in zip((prey, predator), model.equilibrium, strict=True):
        yield (quantity, name), model.name, level, caveats
