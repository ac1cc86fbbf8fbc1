"""The Solara components: the whole lab, and its pictures for a SolaraViz page."""

import logging
from pathlib import Path
from typing import Any

import solara

from abm.app.charts import Charts
from abm.app.landscape import ArenaView
from abm.app.runs import Record
from abm.app.session import Session, usual_pace
from abm.scenario import Scenario, load_scenario
from abm.simulation.agent import Predator
from abm.simulation.engines.mesa_engine import PredatorModel
from abm.simulation.subclasses import Predators

STYLE = Path(__file__).with_name("lab.css").read_text(encoding="utf-8")


@solara.component_vue("lab.vue")
def _Page(
    event_request: Any,
    answered: int = 0,
    fault: str = "",
    controls: Any = None,
    stage: Any = None,
    charts: str = "",
    download: Any = None,
) -> None:
    """The browser asks for each frame when it has the last, so there is no thread and no backlog."""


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
    solara.use_effect(lambda: session.close, [session])
    shown, show = solara.use_state(dict[str, Any]())

    def answer(request: list[Any]) -> None:
        number, *action = request
        try:
            changed = session.handle(*action) | {"fault": ""}
        except Exception as error:  # most likely in a user's own predator; the page must not just freeze
            logging.getLogger(__name__).exception("The page could not go on.")
            session.failure = f"{type(error).__name__}: {error} (see the terminal)"
            changed = {"fault": session.failure}
        show(lambda before: before | changed | {"answered": number})

    solara.Style(STYLE)
    _Page(event_request=answer, **shown)


def arena(model: PredatorModel) -> Any:
    """A component for SolaraViz: the patches, prey and predators, with their legend.

    Args:
        model: The model that SolaraViz shows, an `abm.PredatorModel`.

    Returns:
        A Solara element with the picture of the model as it is now.
    """
    drawer = solara.use_memo(lambda: ArenaView(model, usual_pace(model.setting)), [model])
    return _picture(f'<section class="abm-card">{drawer.html()}</section>')


def panels(model: PredatorModel) -> Any:
    """A component for SolaraViz: the charts that fit the model's scenario, with theory beside the run.

    Args:
        model: The model that SolaraViz shows, an `abm.PredatorModel`.

    Returns:
        A Solara element with the charts of the run so far.
    """
    charts = solara.use_memo(lambda: Charts(Record(model)), [model])
    charts.record.note_counts()
    return _picture(f'<div class="abm-charts">{"".join(panel.html for panel in charts.panels())}</div>')


def _picture(markup: str) -> Any:
    return solara.Column([solara.Style(STYLE), solara.HTML(unsafe_innerHTML=markup, classes=["abm"])])
