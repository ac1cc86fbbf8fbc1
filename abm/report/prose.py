"""Numbers and lists as they are written in a sentence."""

import math
from collections.abc import Iterable

import pandas as pd


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def headed(label: str, text: str) -> str:
    """A sentence that starts in lower case, under a treatment's label if there is one."""
    return f"{capital(label)}: {text}" if label else capital(text)


def listed(items: Iterable[str], last: str = "and", most: int = 6) -> str:
    """As in "a, b and c". Those past `most` are only counted."""
    words = list(items)
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1} others"]
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {last} {words[-1]}"


def number(value: float, figures: int = 3) -> str:
    """To a few significant figures, with no exponent unless it is tiny. Whole digits are all kept."""
    if abs(value) >= 10 ** (figures - 1):
        return f"{value:,.0f}"
    return f"{value + 0.0:.{figures}g}"


def percent(share: float) -> str:
    """A share that is neither none nor all is never rounded to either."""
    size = abs(share)
    if 0.995 <= size < 1:
        return "over 99%"
    return f"{size:,.0%}" if size >= 0.0095 else f"{100 * size:.1g}%"


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def runs_text(count: int, runs: int) -> str:
    """As in "3 of 20 runs" and "all 20 runs"."""
    if count < runs:
        return f"{count:,} of {runs:,} runs"
    return {1: "the one run", 2: "both runs"}.get(runs, f"all {runs:,} runs")


def rounded_up(count: float) -> str:
    """To two significant figures."""
    step = 10 ** max(0, len(str(int(count))) - 2)
    return f"{math.ceil(count / step) * step:,}"


def cell_text(value: object) -> str:
    """A table's value as a reader wants to see it."""
    if pd.isna(value) is True:
        return "–"
    return f"{value:.5g}" if isinstance(value, float) else str(value)
