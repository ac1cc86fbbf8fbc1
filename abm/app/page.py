"""The module that Solara serves for `abm serve`."""

from typing import Any

import solara

from abm.app.components import Lab
from abm.scenario import Scenario

opening: Scenario | str = "holling"


@solara.component
def Page() -> None:
    Lab(opening)


@solara.component
def Layout(children: Any = ()) -> None:
    """No bar and no margins: the lab fills the window."""
    solara.Div(children=list(children))
