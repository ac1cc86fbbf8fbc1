"""In an arena: the attack rate that emerged beside the ideal gas's, and the main reason for a gap."""

from typing import Any

import numpy as np
import pandas as pd

from abm.compare.verdicts import KNOWN_WRONG
from abm.report import arenas, theories
from abm.report.findings.feeding import informative
from abm.report.findings.finding import Finding
from abm.report.prose import capital, counted, number, percent
from abm.report.source import Source, at_point, per_time
from abm.scenario.treatments import setting_text

# What a step means when it lowers the attack rate, and when it raises it.
_REASONS = {
    "walls": ("walls cut off part of the predator's reach",) * 2,
    "refuge": ("prey were in the refuge", "the refuge left the predator less ground to search"),
    "within_reach": ("the predator also took prey that were already within reach",) * 2,
    "searched_ground": (
        "ordinary search crossed ground that held few prey",
        "ordinary search crossed ground that was rich in prey",
    ),
    "tight_search": (
        "the tight search after a meal crossed ground that held few prey",
        "the tight search after a meal was on ground rich in prey",
    ),
    "wall_following": (
        "following the wall kept predator and prey apart",
        "following the wall brought predator and prey together",
    ),
}


def finding(results: Source) -> Finding | None:
    if "attack_rates" not in results.names:
        return None
    rates = arenas.emerged(results).query("observed > 0 or ideal > 0")
    if rates.empty:
        return None
    band = rates["ideal"] * [results.scenario.points[point].run.tolerance for point in rates["point"]]
    above, below = rates[rates["low"] > rates["ideal"] + band], rates[rates["high"] < rates["ideal"] - band]
    agreed = rates[(rates["low"] >= rates["ideal"] - band) & (rates["high"] <= rates["ideal"] + band)]
    gaps = [_gap(results, arenas.widest_gap(side)) for side in (above, below) if len(side)]
    pattern = _fitted_trend(results) or _rivals(results, rates)
    lines = [pattern, *(gaps or [_no_gap(results, rates, agreed)]), _feeding(results)]
    figure = "attack_rates" if pattern else "attack_steps" if len(gaps) == 1 else "paths"
    return Finding(list(filter(None, lines)), figure)


def _subject(results: Source, link: Any) -> str:
    whose = (
        f" of {link.predator} on {link.prey}" if len(results.scenario.points[link.point].pairs) > 1 else ""
    )
    return capital(f"{at_point(results.scenario, link.point)} the attack rate{whose}".strip())


def _beside_ideal(results: Source, link: Any) -> str:
    return (
        f"{_subject(results, link)} came to {number(link.observed)} units of area "
        f"{per_time(results.scenario)}, where randomly mixed animals, an ideal gas, would have "
        f"{number(link.ideal)}."
    )


def _gap(results: Source, link: Any) -> str:
    steps, is_above = arenas.steps_of(results, link).drop(["ideal", "emerged"]), link.observed > link.ideal
    clear = steps.loc[steps["low"] > 0 if is_above else steps["high"] < 0, "observed"]
    if clear.empty:
        return f"{_beside_ideal(results, link)} No single cause stands out."
    reason = _REASONS[clear.abs().idxmax()][int(is_above)]
    return f"{_beside_ideal(results, link)} The main reason is that {reason}."


def _no_gap(results: Source, rates: pd.DataFrame, agreed: pd.DataFrame) -> str:
    tolerance = percent(max(point.run.tolerance for point in results.scenario.points))
    shown = agreed if len(agreed) else rates
    example = _beside_ideal(results, shown.loc[shown["observed"].idxmax()])
    if agreed.empty:
        return f"This run cannot tell whether the attack rate is within {tolerance} of the ideal. {example}"
    tally = f" in {len(agreed):,} of {counted(len(rates), 'comparison')}" if len(rates) > 1 else ""
    rest = ", and the rest are undecided" if len(agreed) < len(rates) else ""
    return f"The attack rate that emerged is within {tolerance} of the ideal gas's{tally}{rest}. {example}"


def _fitted_trend(results: Source) -> str:
    """How the attack rate that an experimenter would fit changes along the sweep."""
    scenario, key, fits = results.scenario, arenas.swept_key(results.scenario), arenas.fitted(results)
    values = [scenario.swept[point][key] for point in fits["point"]] if key else []
    if not key or len(fits) < 2 or len(set(values)) < len(fits):
        return ""
    fits = fits.assign(value=values).sort_values("value")
    lows, highs = fits["low"].to_numpy(), fits["high"].to_numpy()
    rises, falls = (lows[1:] > highs[:-1]).all(), (highs[1:] < lows[:-1]).all()
    if not (rises or falls):
        return ""
    first, last = (
        f"{number(fit.recovered)} with {setting_text(scenario.points[fit.point], key, fit.value)}"
        for fit in fits.iloc[[0, -1]].itertuples()
    )
    return f"The attack rate fitted to the trials {'rises' if rises else 'falls'} from {first} to {last}."


def _rivals(results: Source, rates: pd.DataFrame) -> str:
    """Two predators of one prey: the range of the better searcher's advantage along the sweep."""
    if rates["predator"].nunique() != 2 or rates["prey"].nunique() != 1:
        return ""
    table = rates.pivot(index="point", columns="predator").dropna()
    if len(table) < 2 or not (table["low"] > 0).all(axis=None):
        return ""
    worse, better = np.log(table["observed"]).mean().sort_values().index
    ratios = table["observed"][better] / table["observed"][worse]
    most, least = ratios.idxmax(), ratios.idxmin()
    lower_limit = table["low"][better][most] / table["high"][worse][most]
    if lower_limit <= table["high"][better][least] / table["low"][worse][least]:
        return ""
    return (
        f"The {better}'s attack rate is {number(ratios[most])} times the {worse}'s "
        f"{at_point(results.scenario, most)}, and {number(ratios[least])} times "
        f"{at_point(results.scenario, least)}."
    )


def _feeding(results: Source) -> str:
    """The verdict on the most trustworthy theory of feeding, which takes the ideal gas's attack rate."""
    rows = informative(results.table("comparison"))
    best = rows[rows["standing"] != KNOWN_WRONG].drop_duplicates(arenas.LINK)
    best = best[best["theory"] == best["theory"].iloc[0]] if len(best) else best
    failed, agreed = (best[best["verdict"] == verdict] for verdict in ("differs", "agrees"))
    if not (len(failed) or len(agreed)):
        return ""
    verb, count = ("fails", len(failed)) if len(failed) else ("holds", len(agreed))
    tally = f" in {count:,} of {counted(len(best), 'comparison')}" if len(best) > 1 else ""
    return f"With the ideal gas's rate, {theories.name(best['theory'].iloc[0])} {verb}{tally}."
