"""What a proofreader would mark in a report: raw keys, nested brackets, and clipped or overlapping text."""

import re
from itertools import combinations

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from abm.report.style import house_style

RAW_KEY = re.compile(
    r"[a-z0-9]_[a-z]\w*|\b(?:species|run|landscape|schedule|introductions)\.\w|\b(?:nan|inf|None)\b"
)
NESTED = re.compile(r"[(\[][^)\]]*[(\[]")
SLACK = 1.5  # pixels, since a text's box is a little larger than its letters


def slips(text, names=()):
    """The raw keys and nested brackets in a text. Species and files are called what they are called."""
    for name in sorted(names, key=len, reverse=True):
        text = text.replace(name, "x")
    text = re.sub(r"\w+\.(csv|toml)", "x", text)
    return RAW_KEY.findall(text) + NESTED.findall(text)


@house_style()
def drawn_texts(figure):
    """Each text that is really drawn, with its box in pixels."""
    canvas, drawn = FigureCanvasAgg(figure), []
    figure.draw_without_rendering()
    figure.set_layout_engine(None)
    for text in figure.findobj(Text):

        def draw(renderer, text=text):
            if text.get_visible() and text.get_text().strip():
                drawn.append((text.get_text(), text.get_window_extent(renderer).padded(-SLACK)))

        text.draw = draw
    figure.draw(canvas.get_renderer())
    return drawn


def figure_slips(figure, names=()):
    texts, page = drawn_texts(figure), figure.bbox
    found = [slip for text, _ in texts for slip in slips(text, names)]
    found += [f"clipped: {text}" for text, box in texts if page.count_contains(box.corners()) < 4]
    pairs = combinations(texts, 2)
    return found + [f"{one} overlaps {other}" for (one, a), (other, b) in pairs if a.overlaps(b)]
