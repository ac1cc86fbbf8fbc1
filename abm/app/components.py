"""The Solara components: the whole lab, and its pictures for a SolaraViz page."""

import json
import logging
from pathlib import Path
from typing import Any

import solara

from abm import lab
from abm.lab.camera import Camera, usual_pace
from abm.lab.charts import Charts
from abm.lab.marks import Data
from abm.lab.runs import Record
from abm.lab.session import Session
from abm.scenario import Scenario, load_scenario
from abm.simulation.agent import Predator
from abm.simulation.engines.mesa_engine import PredatorModel
from abm.simulation.subclasses import Predators


@solara.component_vue("lab.vue")
def _Page(event_request: Any, script: str, reply: str = "") -> None:
    """The browser asks for more when it has the last reply, so there is no thread and no backlog."""


@solara.component_vue("still.vue")
def _Still(script: str, state: str) -> None:
    """The lab's own drawing of one moment."""


@solara.component
def Lab(scenario: Scenario | str | Path = "holling", predator: Predators = Predator) -> None:
    """The whole page of `abm serve`.

    Args:
        scenario: The scenario that the page opens with: a Scenario, a file or a bundled name.
        predator: A subclass of `abm.Predator` for every species that eats, or a dict of them by species.

    Returns:
        A Solara element, as from any component.
    """
    session = solara.use_memo(lambda: Session(load_scenario(scenario), predator), [scenario, predator])
    reply, set_reply = solara.use_state("")

    def answer(request: list[Any]) -> None:
        number, *action = request
        try:
            text = json.dumps([number, session.handle(*action)], allow_nan=False)
        except Exception as error:  # most likely in a user's own predator; the page must not just freeze
            logging.getLogger(__name__).exception("The page could not go on.")
            text = json.dumps([number, {"fault": f"{type(error).__name__}: {error} (see the terminal)"}])
        set_reply(text)

    solara.Style(lab.style())
    _Page(event_request=answer, script=lab.script(), reply=reply).key(str(id(session)))


def arena(model: PredatorModel) -> Any:
    """A component for SolaraViz: the patches, prey and predators, with their legend.

    Args:
        model: The model that SolaraViz shows, an `abm.PredatorModel`.

    Returns:
        A Solara element with the picture of the model as it is now.
    """
    camera = solara.use_memo(lambda: Camera(model, usual_pace(model.setting)), [model])
    camera.start()
    return _picture({"scene": camera.scene(), "clip": camera.clip()})


def panels(model: PredatorModel) -> Any:
    """A component for SolaraViz: the charts that fit the model's scenario, with theory beside the run.

    Args:
        model: The model that SolaraViz shows, an `abm.PredatorModel`.

    Returns:
        A Solara element with the charts of the run so far.
    """
    charts = solara.use_memo(lambda: Charts(Record(model)), [model])
    charts.record.note_counts()
    return _picture({"panels": charts.panels(), "traces": charts.traces()})


def _picture(state: Data) -> Any:
    still = _Still(script=lab.script(), state=json.dumps(state, allow_nan=False))
    return solara.Column([solara.Style(lab.style()), still])
