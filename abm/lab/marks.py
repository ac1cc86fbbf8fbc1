"""Charts as plain data, which static/charts.js draws."""

import colorsys
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Data = dict[str, Any]

INK, GREY = "#1f2933", "#7b8794"
# Kept apart from the colours of the activities, beside which they stand in the arena.
_TINTS = "#2d6a2e #7a3e9d #a87900 #00798c #b0305c #6b4423 #5c6bc0 #7c9a1e #455a64 #e07b91".split()  # noqa: SIM905
# The layers of a chart. The page shows the first two on request, and keeps the third when a trial ends.
THEORY, REPLICATES, RUN = "theory", "replicates", "run"


def tint(species: int) -> str:
    """The colour of the species with this number, in the arena and in every chart."""
    if species < len(_TINTS):
        return _TINTS[species]
    red, green, blue = (round(255 * part) for part in colorsys.hls_to_rgb(species * 0.618 % 1, 0.35, 0.7))
    return f"#{red:02x}{green:02x}{blue:02x}"


def compact(values: Any) -> Any:
    """Numbers to six digits, in lists of any depth. What is not finite becomes None, as JSON needs."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    if isinstance(values, list | tuple):
        return [compact(value) for value in values]
    if not math.isfinite(values):
        return None
    return int(values) if values == int(values) else float(f"{values:.6g}")


def figure(number: float) -> str:
    """Three digits, zeros included, so that a legend keeps its width."""
    if not math.isfinite(number):
        return "–"
    return f"{number:,.0f}" if abs(number) >= 999.5 else f"{number:#.3g}".rstrip(".")


class Chart:
    """Lines and points on axes that take in zero.

    A mark is a line, dashes, dotted, dot, ring or bar. Its options are `label` for the legend, `layer`,
    and `shape`, the rank of a predator.
    """

    def __init__(self, x_label: str, y_label: str, x_scale: str = "linear") -> None:
        """`x_scale` is linear, whole or log."""
        self.x: Data = {"label": x_label, "scale": x_scale, "covers": []}
        self.y: Data = {"label": y_label, "scale": "linear", "covers": []}
        self.marks: list[Data] = []

    def add(
        self, mark: str, x: ArrayLike, y: ArrayLike, colour: str, fit: bool = True, **options: Any
    ) -> None:
        """The axes make room for the points if `fit` is set. What is not finite is left out."""
        points = np.column_stack([x, y]).astype(float)
        points = points[np.isfinite(points).all(axis=1)]
        if len(points):
            self.marks.append({"mark": mark, "colour": colour, "points": compact(points), **options})
            if fit:
                self.include(points[:, 0], points[:, 1])

    def follow(self, mark: str, trace: str, columns: tuple[int, int], colour: str, **options: Any) -> None:
        """Draw two columns of one of `Record.traces`, up to the time on the page's clock."""
        self.marks.append({"mark": mark, "colour": colour, "trace": trace, "columns": columns, **options})

    def key(self, mark: str, label: str, colour: str = GREY, **options: Any) -> None:
        """An entry of the legend alone."""
        self.marks.append({"mark": mark, "colour": colour, "label": label, **options})

    def include(self, x: ArrayLike = (), y: ArrayLike = ()) -> None:
        for axis, values in ((self.x, x), (self.y, y)):
            known = [value for value in [*axis["covers"], *np.ravel(values)] if math.isfinite(value)]
            axis["covers"] = compact([min(known), max(known)]) if known else []

    def panel(self, name: str, title: str, note: str, **options: Any) -> Data:
        """The chart as a card of the page.

        Options: `theory_note` is shown with the theory. `is_of_run` marks a chart of one run alone.
        A second panel that `shares_lead` stands beside the first, which otherwise has a row to itself.
        """
        chart = {"x": self.x, "y": self.y, "marks": self.marks}
        return {"name": name, "title": title, "note": note, **chart, **options}


def bar(label: str, start: float, end: float, colour: str, text: str, **options: Any) -> Data:
    """A row of a panel's `bars`. `start` and `end` run from 0 to 1."""
    return {"label": label, "ends": compact(sorted([start, end])), "colour": colour, "text": text, **options}
