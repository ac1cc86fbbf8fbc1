"""Small charts as SVG text, since Matplotlib manages only a few frames a second. All text is escaped."""

from collections.abc import Iterable
from html import escape
from typing import NamedTuple

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

INK, GREY = "#1f2933", "#7b8794"
# Kept apart from the colours of the activities, beside which they stand in the arena.
_TINTS = "#2d6a2e #7a3e9d #a87900 #00798c #b0305c #6b4423 #5c6bc0 #7c9a1e #455a64 #e07b91".split()  # noqa: SIM905
_TAKE_AN_S = ("", "second", "minute", "hour", "day", "week", "month", "year", "generation")
WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM = 340, 205, 50, 326, 8, 168


class Panel(NamedTuple):
    """`title` and `note` are plain text, and `drawing` is markup."""

    name: str
    title: str
    note: str
    drawing: str

    @property
    def html(self) -> str:
        return (
            f'<section class="abm-card" data-panel="{self.name}"><h2>{escape(self.title)}</h2>'
            f'{self.drawing}<p class="abm-note">{escape(self.note)}</p></section>'
        )


def tint(index: int) -> str:
    return _TINTS[index % len(_TINTS)]


def key(label: str, colour: str, mark: str = "dot") -> str:
    """An entry of a legend. The marks are classes in lab.css."""
    return f'<span><i class="abm-{mark}" style="color:{colour}"></i>{escape(label)}</span>'


def legend(keys: Iterable[str]) -> str:
    return f'<div class="abm-legend">{"".join(dict.fromkeys(keys))}</div>'


def bars(rows: Iterable[tuple[str, float, float, str, str]]) -> str:
    """Horizontal bars from (label, start, end, colour, figure), where start and end run from 0 to 1."""
    cells = (
        f'<span>{escape(label)}</span><span class="abm-track"><i style="left:{min(start, end):.1%};'
        f'width:{abs(end - start):.1%};background:{colour}"></i></span><span>{escape(figure)}</span>'
        for label, start, end, colour, figure in rows
    )
    return f'<div class="abm-bars">{"".join(cells)}</div>'


def span(time: float, unit: str) -> str:
    """A length of time, such as "0.25 hours"."""
    figure = short(float(f"{time:.3g}"))
    noun = unit or "time unit"
    if figure != "1" and unit in _TAKE_AN_S:
        noun += "s"
    return f"{figure} {noun}"


def short(number: float) -> str:
    if 1e4 <= abs(number) < 1e9:
        return f"{number / 1e6:g}M" if abs(number) >= 1e6 else f"{number / 1e3:g}k"
    return f"{number:.6g}"


class Chart:
    """Lines and points on axes that take in zero. What is not finite is left out."""

    def __init__(self, x_label: str, y_label: str, is_numbered: bool = False) -> None:
        self.labels, self._is_whole = (x_label, y_label), (is_numbered, False)
        self.keys: list[str] = []
        self._marks: list[tuple[str, str, np.ndarray]] = []
        self._lowest, self._highest = np.zeros(2), np.zeros(2)

    def add(
        self, mark: str, x: ArrayLike, y: ArrayLike, colour: str, label: str = "", fit: bool = True
    ) -> None:
        """`mark` is line, dashes, dotted, dot, ring or bar. The axes make room for it if `fit` is set."""
        points = np.column_stack([x, y]).astype(float)
        points = points[np.isfinite(points).all(axis=1)]
        if len(points):
            self._marks.append((mark, colour, points))
            if label:
                self.keys.append(key(label, colour, mark))
            if fit:
                self.include(*points.max(axis=0))
                self.include(*points.min(axis=0))

    def include(self, x: float, y: float) -> None:
        self._lowest, self._highest = np.fmin(self._lowest, (x, y)), np.fmax(self._highest, (x, y))

    @property
    def html(self) -> str:
        x_ticks, y_ticks = (
            MaxNLocator(5, steps=[1, 2, 5, 10], integer=is_whole).tick_values(lowest, highest or 1)
            for lowest, highest, is_whole in zip(self._lowest, self._highest, self._is_whole, strict=True)
        )
        origin = np.array([x_ticks[0], y_ticks[0]])
        scale = np.array([RIGHT - LEFT, TOP - BOTTOM]) / ([x_ticks[-1], y_ticks[-1]] - origin)
        x_label, y_label = (escape(text if len(text) < 50 else f"{text[:48]}…") for text in self.labels)
        parts = [
            f'<text x="{(LEFT + RIGHT) / 2}" y="{HEIGHT - 5}">{x_label}</text>'
            f'<text transform="translate(11 {(TOP + BOTTOM) / 2 + 6}) rotate(-90)">{y_label}</text>'
        ]
        for tick, x in zip(x_ticks, np.linspace(LEFT, RIGHT, len(x_ticks)), strict=True):
            parts.append(f'<text x="{x:.0f}" y="{BOTTOM + 15}">{short(tick)}</text>')
        for tick, y in zip(y_ticks, np.linspace(BOTTOM, TOP, len(y_ticks)), strict=True):
            parts.append(
                f'<path class="abm-rule" d="M{LEFT} {y:.1f}H{RIGHT}"/>'
                f'<text class="abm-end" x="{LEFT - 5}" y="{y + 4:.0f}">{short(tick)}</text>'
            )
        # An inner picture cuts off whatever leaves the axes.
        box = LEFT - 5, TOP - 5, RIGHT - LEFT + 10, BOTTOM - TOP + 10
        parts.append('<svg x="{0}" y="{1}" width="{2}" height="{3}" viewBox="{0} {1} {2} {3}">'.format(*box))
        for mark, colour, points in self._marks:
            parts.append(_draw(mark, colour, ((points - origin) * scale + (LEFT, BOTTOM)).tolist()))
        return (
            f'<svg class="abm-chart" viewBox="0 0 {WIDTH} {HEIGHT}" role="img" '
            f'aria-label="{y_label} against {x_label}">{"".join(parts)}</svg></svg>{legend(self.keys)}'
        )


def _draw(mark: str, colour: str, places: list[list[float]]) -> str:
    if mark in ("dot", "ring"):
        paint = f'r="3.2" fill="{colour}"' if mark == "dot" else f'r="5.5" fill="none" stroke="{colour}"'
        return "".join(f'<circle class="abm-{mark}" cx="{x:.1f}" cy="{y:.1f}" {paint}/>' for x, y in places)
    points = " ".join(f"{x:.1f},{y:.1f}" for x, y in places)
    return f'<polyline class="abm-{mark}" stroke="{colour}" points="{points}"/>'
