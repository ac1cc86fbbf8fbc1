"""The lab's pictures in a SolaraViz page, with a predator of your own: abm serve own_page.py"""

from typing import Any

import solara
from mesa.visualization import SolaraViz

import abm
from abm.app import arena, panels


class NeverTwice(abm.Predator):
    """Declines the kind of prey that it ate last."""

    def decides_to_attack(self, world: Any, link: Any) -> bool:
        return link.prey != self.last_meal


class Fussy(abm.PredatorModel):
    def __init__(self, aphids: int = 20) -> None:
        values = {"species.aphid.count": aphids, "run.duration": 50, "run.warmup": 0}
        super().__init__(abm.load_scenario("legovic").with_values(values), predator=NeverTwice)


@solara.component
def Page() -> None:
    model = solara.use_memo(Fussy, [])  # made here, so that each visitor has a model of their own
    aphids = {"type": "SliderInt", "label": "Aphids", "value": 20, "min": 0, "max": 100, "step": 1}
    SolaraViz(model, components=[arena, panels], model_params={"aphids": aphids}, name="Never twice")
