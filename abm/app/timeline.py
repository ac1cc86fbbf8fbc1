"""One predator: its timeline, its time budget and its diet."""

from collections import Counter
from html import escape
from typing import Any

from abm.app.drawing import Panel, key, legend, span, tint
from abm.app.landscape import time_spent
from abm.report.time_use import ACTIVITY_COLOURS
from abm.simulation.engines.mesa_engine import PredatorModel
from abm.simulation.state.rows import ACTIVITIES, DEAD, HANDLING

MAX_BOUTS, MAX_KEYS = 60, 4


def timeline_panel(model: PredatorModel, agent: Any) -> Panel:
    if agent is None:
        return Panel("predator", "No predator to follow", "", "")
    names, history = list(model.setting.community), list(agent.history)
    is_dead = agent.activity == DEAD
    end = history[-1][0] if is_dead else model.now
    spent = {name: time_spent(agent, number, end) for number, name in enumerate(ACTIVITIES)}
    meals = Counter(prey for _, activity, _, prey in history if activity == HANDLING)
    recent = history[-MAX_BOUTS:]
    rows = {
        f"Last {span(end - recent[0][0], model.setting.time_unit)}": _timeline(recent, end),
        "Time budget": _shares([(name, ACTIVITY_COLOURS[name], time) for name, time in spent.items()]),
        "Recent diet": _shares([(names[prey], tint(prey), meals[prey]) for prey in sorted(meals)]),
    }
    cells = "".join(f"<span>{escape(label)}</span><div>{drawing}</div>" for label, drawing in rows.items())
    state = f"died at time {end:.4g}" if is_dead else ACTIVITIES[agent.activity]
    title = f"{names[agent.species]} {agent.number}: {state}"
    return Panel("predator", title, "", f'<div class="abm-timeline">{cells}</div>')


def _strip(pieces: list[str]) -> str:
    return f'<svg class="abm-strip" viewBox="0 0 1 1" preserveAspectRatio="none">{"".join(pieces)}</svg>'


def _piece(start: float, width: float, colour: str) -> str:
    return f'<rect x="{start:.4f}" width="{width:.4f}" height="1" fill="{colour}"/>'


def _timeline(bouts: list[tuple[float, int, int, int]], end: float) -> str:
    """Each bout in its activity's colour, with a tick at each capture."""
    start = bouts[0][0]
    edges = [(time - start) / (end - start or 1) for time, *_ in bouts] + [float(end > start)]
    pieces = [
        _piece(left, right - left, ACTIVITY_COLOURS[ACTIVITIES[activity]])
        for (_, activity, *_), left, right in zip(bouts, edges, edges[1:], strict=False)
        if activity < len(ACTIVITIES)
    ]
    ticks = [edge for (_, activity, *_), edge in zip(bouts, edges, strict=False) if activity == HANDLING]
    return _strip(pieces + [_piece(edge, 0.003, "white") for edge in ticks])


def _shares(parts: list[tuple[str, str, float]]) -> str:
    total, start, pieces, keys = sum(amount for *_, amount in parts), 0.0, [], {}
    for name, colour, amount in parts:
        if amount:
            pieces.append(_piece(start, amount / total, colour))
            keys[key(f"{name} {amount / total:.0%}", colour, "square")] = amount
            start += amount / total
    largest = sorted(keys, key=keys.__getitem__)[-MAX_KEYS:]
    return _strip(pieces) + legend(entry for entry in keys if entry in largest)
