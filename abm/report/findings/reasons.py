"""Why a feeding rate departs from the textbook's, as clauses that follow "because"."""

import re
from typing import Any

from abm.compare.gap import STEPS
from abm.compare.theories.diet import Diet
from abm.compare.verdicts import EXACT, SUBCLASS_NOTE
from abm.report.prose import listed
from abm.report.source import Source

REMAINDER = (
    "handling that lags behind density or that the predator's death cuts short, "
    "differences between individuals, and noise"
)
# What a step of the gap breakdown means when it lowers the rate, and when it raises it.
_STEPS = {
    "fluctuation": (
        "prey density changed over time, and gluts did not make up for shortages",
        "prey density changed over time, and gluts more than made up for shortages",
    ),
    "patchiness": (
        "prey were patchy, and rich patches did not make up for poor ones",
        "prey were patchy, and rich patches more than made up for poor ones",
    ),
    "timing": (
        "prey were scarce while predators were common",
        "prey were common while predators were common",
    ),
    "aggregation": ("predators were where prey were scarce", "predators were where prey were dense"),
    "refuge": ("some prey were out of reach", "other prey were out of reach, which left more time for this"),
    "choice": ("predators overlooked or declined some prey", "predators favoured this prey"),
    "not_foraging": ("predators spent time on neither searching nor handling",) * 2,
}
_BEHAVIOURS = {
    "gut": "a full gut stops the predator from feeding",
    "search_image": "the predator overlooks prey once its search image has faded",
    "practice": "recent practice changes the handling time",
    "bout_length": "the predator takes at most one prey in each feeding bout",
    "interference": "predators that meet lose time",
    "variation": "individuals differ, and their mean rate is not that of the mean individual",
    "last_meal": "the predator favours the kind that it ate last",
    "familiar_in_sight": "the predator turns to the kind that it ate last whenever one is in sight",
    "pilot": "a meal of one prey changes the attack rate on another",
    "optimal_diet": "the predator declines prey that do not pay",
    "leaving": "the predator moves between patches",
}


def in_words(note: str) -> str:
    """A table's note, with the keys that it names as words, and without brackets."""
    note = re.sub(r"(leaves out|no term for|only approximate) (?!the rules)[\w, ]+", _spaced, note)
    return note.replace(" (", ", ").replace(")", "")


def _spaced(match: re.Match[str]) -> str:
    return match[0].replace("_", " ")


def own_class(note: object) -> str:
    """The name of the user's own class of predator, if a comparison's note gives one."""
    match = re.search(f"{SUBCLASS_NOTE} ([^;]+)", str(note))
    return match[1] if match else ""


def main_steps(results: Source, row: Any) -> dict[str, float] | None:
    """The large steps of a link's gap whose intervals exclude 0, largest first. None if not measured."""
    if "gap" not in results.names:
        return None
    table = results.table("gap")
    is_own = (table["point"] == row.point) & (table["predator"] == row.predator) & (table["prey"] == row.prey)
    steps = table[is_own & table["step"].isin(STEPS)].set_index("step")
    value = steps["value"]
    if value.empty or value.isna().any():
        return None
    is_clear = (steps["low"] > 0) | (steps["high"] < 0)
    main = value[is_clear & (value.abs() >= value.abs().max() / 10)]
    return main.sort_values(key=abs, ascending=False).to_dict()


def step_reason(results: Source, row: Any) -> str:
    """The largest step in the direction of the gap, if it is one that has a single meaning."""
    is_above = row.observed > row.expected
    for step, size in (main_steps(results, row) or {}).items():
        if (size > 0) == is_above:
            return _STEPS[step][int(is_above)] if step in _STEPS else ""
    return ""


def reason(results: Source, row: Any) -> str:
    """A sentence, without its full stop, on a row of the comparison in which the textbook differs."""
    if row.standing == EXACT:
        return "Its assumptions hold, so this is chance or a fault: try another seed, and run abm verify"
    if name := own_class(row.note):
        return f"Each {row.predator} follows your class {name}, of whose rules the theory knows nothing"
    if results.scenario.points[row.point].arena:
        return f"It is only an approximation here: {in_words(str(row.note))}"
    diet = Diet(results.scenario.points[row.point], row.predator)
    clauses = [_BEHAVIOURS.get(key, f"the predator has {key.replace('_', ' ')}") for key in diet.behaviours]
    measured = step_reason(results, row)
    # These two steps only name the effect of a behaviour, which is then the better reason.
    if measured and not (len(clauses) == 1 and measured in (*_STEPS["choice"], *_STEPS["not_foraging"])):
        return f"The main reason is that {measured}"
    if measured:
        return f"The main reason is that {clauses[0]}"
    if diet.prey_vary:
        clauses.append(diet.prey_change or "the prey run down as they are eaten")
    elif not diet.is_even:
        clauses.append("prey density differs between patches")
    if "forget" in str(row.note):
        clauses.append("predators start hungry, and have too little time to settle")
    if len(clauses) == 1 and not diet.whole.has_demography:
        return f"The reason is that {clauses[0]}"
    if not clauses:
        return f"It is only an approximation here: {in_words(str(row.note))}"
    return f"No single cause stands out, but it ignores that {listed(clauses, 'and that')}"
