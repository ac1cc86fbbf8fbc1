"""The verdicts of a run, in sentences."""

import math
from collections import Counter
from collections.abc import Iterator

import pandas as pd

from abm.compare.gap import STEPS
from abm.compare.verdicts import APPROXIMATION, EXACT, KNOWN_WRONG, SUBCLASS_NOTE
from abm.report import population_words
from abm.report.source import Source, per_time, point_label

MAX_CAUSES = 2
MAX_REPLICATES_ADVISED = 100_000
REMAINDER = (
    "handling that lags behind density or that the predator's death cuts short, "
    "differences between individuals, and noise"
)
THEORIES = {
    "ideal_gas": "the ideal gas",
    "walled_gas": "the ideal gas within walls",
    "holling_type1": "Holling's type I",
    "holling_type2": "Holling's disc equation",
    "legovic": "Legović's multi-prey equation",
    "leaky_sieve": "the leaky sieve",
    "hill": "Hill's form (imposed)",
    "finite_trial": "the finite-trial law",
    "rogers": "Rogers's equation",
    "separate_curves": "separate type II curves",
    "patch_by_patch": "the disc equation, patch by patch",
    "gut": "the gut's queue",
    "search_image": "the search-image curve",
    "practice": "the practice curve",
    "ivlev": "Ivlev's curve",
    "interference": "the exact interference chain",
    "beddington_deangelis": "Beddington–DeAngelis",
    "varied_individuals": "the mean over individuals",
    "last_meal_switching": "last-meal switching",
    "familiar_in_sight": "the familiar-in-sight law",
    "pilot_prey": "the pilot-prey chain",
    "optimal_diet": "the optimal diet",
    "marginal_value": "the marginal value optimum",
    "large_number_limit": "the large-number equations",
    "lotka_volterra": "Lotka–Volterra",
    "logistic_prey": "the logistic-prey equilibrium",
    "rosenzweig_macarthur": "Rosenzweig–MacArthur",
    "linear_numerical": "a linear numerical response",
    "ivlev_numerical": "Ivlev's numerical response",
    "maintenance_threshold": "a maintenance threshold",
    "total_response": "feeding rate times predators",
    "time_in_patch": "the mean stay in a patch",
}


def title(theory: str) -> str:
    name = THEORIES.get(theory, theory.replace("_", " "))
    return name[0].upper() + name[1:]


def verdicts(results: Source) -> list[str]:
    """What the feeding rates, and then the populations, say of each theory."""
    sentences = [*_feeding(results), *_causes(results), *population_words.outcomes(results)]
    checks = results.table("checks") if "checks" in results.names else pd.DataFrame(columns=["quantity"])
    for noun, quantities in population_words.CHECKED.items():
        own = checks[checks["quantity"].isin(quantities)]
        if own.empty:
            continue
        for (theory, standing), rows in own.groupby(["theory", "standing"], sort=False):
            note = Counter(rows["note"]).most_common(1)[0][0]
            label = "whose assumptions hold" if standing == EXACT else f"an approximation here ({note})"
            sentences.append(f"{noun} against {THEORIES[theory]}, {label}: {_outcome(rows)}")
    return sentences


def _feeding(results: Source) -> list[str]:
    """One sentence for each theory, those whose assumptions hold first."""
    comparison = results.table("comparison")
    if comparison.empty:
        return ["Nothing eats in this scenario, so there is no feeding rate to compare."]
    if comparison["observed"].isna().all():
        return ["There were no predators, so there is no feeding rate to compare."]
    sentences = _own_classes(comparison)
    if not (comparison["standing"] == EXACT).any():
        sentences.append("No theory of the feeding rate has all its assumptions met in this scenario.")
    for standing in (EXACT, APPROXIMATION, KNOWN_WRONG):
        for theory, rows in comparison[comparison["standing"] == standing].groupby("theory", sort=False):
            note = Counter(rows["note"].fillna("")).most_common(1)[0][0]
            label = {
                EXACT: f"whose assumptions hold ({note})" if note else "whose assumptions hold",
                APPROXIMATION: f"an approximation here ({note})",
                KNOWN_WRONG: f"known to be wrong ({note})",
            }[standing]
            points = rows["point"].unique()
            if len(points) < comparison.loc[comparison["theory"] == theory, "point"].nunique():
                first = point_label(results.scenario, points[0])
                label = f"with {first}, {label}" if len(points) == 1 else f"at {len(points)} points, {label}"
            sentences.append(f"{title(theory)}, {label}: {_outcome(rows)}")
    if any(
        setting.run.warmup and not (setting.run.replace_prey or setting.has_demography)
        for setting in results.scenario.points
    ):
        sentences.append(
            "Eaten prey are not put back, so they were already running down during the warm-up. "
            "For constant prey, set run.replace_prey = true."
        )
    return sentences


def _own_classes(comparison: pd.DataFrame) -> list[str]:
    """Which species follow a class of the user's. The notes of their comparisons name it."""
    classes = comparison["note"].fillna("").str.extract(f"{SUBCLASS_NOTE} ([^;]+)")[0]
    return [
        f"Each {predator} follows your class {name}, of whose rules the theory knows nothing."
        for predator, name in dict(zip(comparison["predator"], classes, strict=True)).items()
        if pd.notna(name)
    ]


def _causes(results: Source) -> Iterator[str]:
    """Why the rate departs from the textbook's, for the few links on which it departs most."""
    if "gap" not in results.names:
        return
    table = results.table("gap").set_index(["point", "predator", "prey", "step"])
    value, low, high = (table[column].unstack() for column in ("value", "low", "high"))
    band = results.scenario.run.tolerance * value["textbook"]
    clear = value[(low["gap"] > band) | (high["gap"] < -band)]
    for (point, predator, prey), row in clear.loc[clear["gap"].abs().nlargest(MAX_CAUSES).index].iterrows():
        label = point_label(results.scenario, point)
        opening = f"With {label}, each" if label else "Each"
        yield (
            f"{opening} {predator} eats {row['observed']:.3g} {prey} {per_time(results.scenario)}. The disc "
            f"equation at the mean density, with no refuge or choice, gives {row['textbook']:.3g}. "
            + _main_steps(*(table.loc[(point, predator, prey)] for table in (value, low, high)))
        )


def _main_steps(value: pd.Series, low: pd.Series, high: pd.Series) -> str:
    """The large steps of one link whose intervals exclude 0."""
    steps = value[value.index.intersection(STEPS)]
    if steps.isna().any():
        return "Too few snapshots found a predator to tell why: raise run.snapshots."
    is_clear = (low[steps.index] > 0) | (high[steps.index] < 0)
    main = steps[is_clear & (steps.abs() >= steps.abs().max() / 10)].sort_values(key=abs, ascending=False)
    if main.empty:
        return "No cause stands out from the noise: raise run.replicates."
    listed = ", ".join(f"{step.replace('_', ' ')} {_signed(size)}" for step, size in main.items())
    text = f"The gap is mainly {listed}."
    if "remainder" in main:
        text += f" The remainder is {REMAINDER}."
    return text


def _signed(number: float) -> str:
    return f"{number:+,.0f}" if abs(number) >= 10 else f"{number:+.2g}"


def _outcome(rows: pd.DataFrame) -> str:
    counts = rows["verdict"].value_counts()
    parts = [
        f"{verdict} in {counts[verdict]}"
        for verdict in ("agrees", "differs", "undecided")
        if verdict in counts
    ]
    noun = "comparisons" if len(rows) > 1 else "comparison"
    text = f"{', '.join(parts)} of {len(rows)} {noun}."
    # To see none, where theory expects next to none, is not to fall 100% short of it.
    is_too_rare = (rows["observed"] == 0) & (rows["expected"] <= rows["high"])
    gaps = rows.loc[~is_too_rare, "gap"].dropna()
    if len(gaps):
        low, high = f"{gaps.min():+.1%}", f"{gaps.max():+.1%}"
        text += f" The agents are {low if low == high else f'{low} to {high}'} from it."
    needed = rows["replicates_needed"].dropna()
    practical = needed[needed <= MAX_REPLICATES_ADVISED]
    if len(practical):
        most = int(practical.max())
        step = 10 ** max(0, len(str(most)) - 2)
        text += f" About {math.ceil(most / step) * step:,} replicates should decide"
        text += "." if len(practical) == len(needed) else f" {len(practical)} of them."
    if beyond := len(needed) - len(practical):
        text += f" It would take over {MAX_REPLICATES_ADVISED:,} replicates to decide {beyond} of them."
    if needed.empty and (rows["observed"].notna() & rows["low"].isna()).any():
        text += " One replicate gives no interval: raise run.replicates."
    return text


def method(results: Source) -> str:
    run = results.scenario.run
    return (
        f"A rate agrees when its 95% interval across replicates lies within {run.tolerance * 100:g}% "
        "of the theory, "
        f"and differs when it lies wholly outside. Seed {run.seed}; {results.events:,} events on the "
        f"{results.engine} engine."
    )
