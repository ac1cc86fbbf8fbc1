"""How every figure looks, and how it is saved."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from pathlib import Path
from textwrap import fill
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999"]
DPI = 150
MARKERS = "osD^vP<X"
_SETTINGS: dict[Any, Any] = {
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10,
    "figure.autolayout": False,
    "figure.constrained_layout.use": False,  # panels() asks for it, and save() must be able to stop it
    "font.size": 10,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "abm",
    "text.parse_math": False,  # a dollar sign in a species' name is only a dollar sign
}


def colour(index: int) -> str:
    return COLOURS[index % len(COLOURS)]


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save inside this, as a `with` block or a decorator; the user's own settings are left alone."""
    with mpl.rc_context(_SETTINGS), warnings.catch_warnings():
        # A name in a script that the font lacks is still whole in the SVG, and a long one only crowds.
        warnings.filterwarnings(
            "ignore", "Glyph .* missing|constrained_layout not applied|Matplotlib currently"
        )
        yield


class _Panel(Axes):
    """Matplotlib labels a log scale in math text, which is switched off; these labels are plain numbers."""

    def set_xscale(self, value: Any, **options: Any) -> None:
        super().set_xscale(value, **options)
        _label_plainly(self.xaxis)

    def set_yscale(self, value: Any, **options: Any) -> None:
        super().set_yscale(value, **options)
        _label_plainly(self.yaxis)


def _label_plainly(axis: Axis) -> None:
    def minor(value: float, _: float) -> str:
        low, high = axis.get_view_interval()
        if high >= 100 * low:
            return ""
        digits = "23456789" if high < 6 * low else "25"
        return f"{value:g}" if f"{value:e}"[0] in digits else ""

    if axis.get_scale() != "linear":
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(minor)


class _Figure(Figure):
    """A notebook shows this by itself, though pyplot knows nothing of it."""

    def _repr_png_(self) -> bytes:
        return png(self)


@house_style()
def png(figure: Figure) -> bytes:
    """The figure at the size of a screen."""
    image = BytesIO()
    figure.savefig(image, format="png", dpi=100)
    return image.getvalue()


def blank_figure(width: float, height: float) -> Figure:
    """A figure of this many inches, made without pyplot so that it needs no display."""
    return _Figure(figsize=(width, height), layout="constrained")


def legend(figure: Figure) -> None:
    """One legend for all the panels, outside them so that it hides nothing."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(fill(label, 42), handle)
    if not entries:
        return
    width, height = figure.get_size_inches()
    longest = max(len(line) for label in entries for line in label.splitlines())
    column = 0.65 + 0.07 * longest  # inches
    if len(figure.axes) == 1:
        figure.set_size_inches(width + column - 0.6, height)
        figure.axes[0].legend(entries.values(), entries.keys(), loc="upper left", bbox_to_anchor=(1, 1))
    else:
        columns = max(1, min(len(entries), int(width / column)))
        figure.set_size_inches(width, height + 0.2 * -(-len(entries) // columns))
        figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns)


def name_treatments(axes: Axes, names: list[str], is_wide: bool) -> None:
    """Write the names under the places 0, 1, 2… of the x axis, upright if they can be wrapped to fit."""
    room = (72 if is_wide else 48) // len(names)  # characters
    if max(len(word) for name in names for word in name.split() or [""]) <= room:
        axes.set_xticks(range(len(names)), [fill(name, room) for name in names], size=9)
    else:
        axes.set_xticks(range(len(names)), [fill(name, 30) for name in names], size=8, rotation=90)
    axes.set_xlim(-0.5, len(names) - 0.5)


def share_scale(grid: list[Axes], along: str = "y") -> None:
    """Give panels that are compared the same limits, on the axes named in `along`."""
    for letter in along:
        limits = [getattr(axes, f"get_{letter}lim")() for axes in grid]
        for axes in grid:
            axes.set(**{f"{letter}lim": (min(low for low, _ in limits), max(high for _, high in limits))})


def panels(count: int = 1, columns: int = 2, height: float = 3.4) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels."""
    columns = min(count, columns)
    rows = -(-count // columns)
    figure = blank_figure(6.4 if columns == 1 else 4.4 * columns, height * rows)
    return figure, [figure.add_subplot(rows, columns, index + 1, axes_class=_Panel) for index in range(count)]


@house_style()
def save(figure: Figure, stem: Path, formats: tuple[str, ...] = ("png", "svg")) -> None:
    """Write the figure as STEM.png and STEM.svg."""
    stem.parent.mkdir(parents=True, exist_ok=True)
    with _laid_out(figure):
        for suffix in formats:
            undated = {"Date": None} if suffix == "svg" else None
            figure.savefig(f"{stem}.{suffix}", dpi=DPI, metadata=undated)


@contextmanager
def _laid_out(figure: Figure) -> Iterator[None]:
    """Lay the figure out once. Left to itself, Matplotlib lays out and draws it twice for each format."""
    engine, dpi = figure.get_layout_engine(), figure.dpi
    try:
        figure.set_dpi(DPI)
        if engine is not None:
            engine.execute(figure)
        figure.set_layout_engine(None)
        yield
    finally:
        figure.set_layout_engine(engine)
        figure.set_dpi(dpi)
