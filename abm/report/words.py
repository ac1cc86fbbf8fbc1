"""The verdicts of a run in sentences, which back its finding. Those that cannot inform stay in the tables."""

from collections import Counter
from collections.abc import Iterator

import pandas as pd

from abm.compare.verdicts import APPROXIMATION, EXACT
from abm.report import population_words, theories
from abm.report.findings.feeding import how_to_decide, informative, verdict
from abm.report.findings.reasons import REMAINDER, in_words, main_steps, own_class, reason
from abm.report.prose import capital, counted, listed, number
from abm.report.source import Source, at_point, per_time
from abm.report.theories import title as title

MAX_CAUSES = 2
# With one of these notes the equations are known not to describe the run, so a verdict says nothing new.
_INAPPLICABLE = "mix all the patches|less than one individual"


def verdicts(results: Source) -> list[str]:
    """What the feeding rates, and then the populations, say of each theory."""
    return [*_feeding(results), *_causes(results), *population_words.outcomes(results), *_checks(results)]


def textbook_verdict(results: Source) -> str:
    """Whether the disc equation holds, for a run whose finding is about something else."""
    rows = informative(results.table("comparison"))
    return verdict(results, rows) if rows["theory"].isin(theories.TEXTBOOK).any() else ""


def advice(results: Source) -> list[str]:
    """What the user may want to change before trusting the finding."""
    for setting in results.scenario.points:
        if setting.pairs and setting.run.warmup and not (setting.run.replace_prey or setting.has_demography):
            return [
                "Eaten prey are not put back, so they were already running down during the warm-up. "
                "For constant prey, set run.replace_prey = true."
            ]
    return []


def _feeding(results: Source) -> Iterator[str]:
    """One sentence for each theory, those whose assumptions hold first."""
    comparison = informative(results.table("comparison"))
    classes = dict(zip(comparison["predator"], map(own_class, comparison["note"]), strict=True))
    for predator, name in classes.items():
        if name:
            yield f"Each {predator} follows your class {name}, of whose rules the theory knows nothing."
    for standing in (EXACT, APPROXIMATION):
        for theory, rows in comparison[comparison["standing"] == standing].groupby("theory", sort=False):
            yield f"{title(theory)} {_outcome(rows)} {_standing(rows)}"


def informative_checks(results: Source) -> pd.DataFrame:
    """The checks of populations, less those whose equations know nothing of patches or of extinction."""
    if "checks" not in results.names:
        return pd.DataFrame(columns=["quantity", "theory"])
    checks = results.table("checks").dropna(subset="observed")
    is_known = checks["note"].fillna("").astype(str).str.contains(_INAPPLICABLE)
    if "persistence" in results.names:
        last = results.table("persistence").drop_duplicates(["point", "species"], keep="last")
        is_known |= checks["point"].isin(last[last["observed"] < 0.5]["point"]) & (
            checks["standing"] != EXACT
        )
    is_empty = (checks["observed"] == 0) & (checks["expected"] == 0)
    return checks[~is_known & ~is_empty]


def _checks(results: Source) -> Iterator[str]:
    checks = informative_checks(results)
    for noun, quantities in population_words.CHECKED.items():
        own = checks[checks["quantity"].isin(quantities)]
        if len(own):
            for (theory, _), rows in own.groupby(["theory", "standing"], sort=False):
                outcome = f"{_outcome(rows)} {_standing(rows)}"
                yield f"{noun}, against {theories.name(theory)}: the theory {outcome}"


def _standing(rows: pd.DataFrame) -> str:
    note = in_words(Counter(rows["note"].fillna("")).most_common(1)[0][0])
    text = "Its assumptions hold" if rows["standing"].iloc[0] == EXACT else "It is an approximation here"
    return f"{text}: {note}." if note else f"{text}."


def _causes(results: Source) -> Iterator[str]:
    """Why the rate departs from the textbook's, for the few links on which it departs most."""
    if "gap" not in results.names:
        return
    scenario, table = results.scenario, results.table("gap").set_index(["point", "predator", "prey", "step"])
    value, low, high = (table[column].unstack() for column in ("value", "low", "high"))
    band = scenario.run.tolerance * value["textbook"]
    clear = value[(low["gap"] > band) | (high["gap"] < -band)]
    largest = clear.loc[clear["gap"].abs().nlargest(MAX_CAUSES).index].reset_index()
    for row in largest.assign(expected=largest["textbook"], standing=APPROXIMATION, note="").itertuples():
        opening = capital(f"{at_point(scenario, row.point)} each".strip())
        text = (
            f"{opening} {row.predator} ate {number(row.observed)} {row.prey} {per_time(scenario)}. The disc "
            f"equation at the mean density, with no refuge or choice, gives {number(row.textbook)}. "
        )
        steps = main_steps(results, row)
        if steps is None:
            yield text + "Too few snapshots found a predator to tell why: raise run.snapshots."
        elif not steps:
            yield text + "No cause stands out from the noise, so run more replicates."
        else:
            sizes = (f"{step.replace('_', ' ')} {_signed(size)}" for step, size in steps.items())
            text += f"{reason(results, row)}. The largest steps of the gap: {', '.join(sizes)}."
            yield f"{text} The remainder is {REMAINDER}." if "remainder" in steps else text


def _signed(size: float) -> str:
    return f"{size:+,.0f}" if abs(size) >= 10 else f"{size:+.2g}"


def _outcome(rows: pd.DataFrame) -> str:
    counts = rows["verdict"].value_counts()
    verbs = {"agrees": "agrees", "differs": "differs", "undecided": "is undecided"}
    parts = [f"{verb} in {counts[word]}" for word, verb in verbs.items() if word in counts]
    text = f"{listed(parts)} of {counted(len(rows), 'comparison')}."
    # To see none, where theory expects next to none, is not to fall 100% short of it.
    is_too_rare = (rows["observed"] == 0) & (rows["expected"] <= rows["high"])
    gaps = rows.loc[~is_too_rare, "gap"].dropna()
    if len(gaps):
        low, high = f"{gaps.min():+z.1%}", f"{gaps.max():+z.1%}"
        text += f" The agents are {low if low == high else f'{low} to {high}'} from it."
    return f"{text} {how_to_decide(rows)}".strip()
