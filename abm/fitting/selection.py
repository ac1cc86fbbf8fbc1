"""`selectivity`: Vanderploeg and Scavia's coefficients from any of their forms of data."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.fitting.diets import Diet, read_diet
from abm.fitting.sheet import Source
from abm.fitting.uncertainty import t_value
from abm.theory import electivity
from abm.theory.single_prey import Floats

DEPLETED = 0.2  # with this share of a kind eaten, its fraction understates its mortality by a tenth
_RANGES = {"w": (0, 1), "w_prime": (0, 1), "e": (-1, 1), "e_prime": (0, np.inf), "e_star": (-1, 1)}


@dataclass(frozen=True)
class Selectivity:
    """`indices` has a row for each kind of prey. `notices` should always be read."""

    indices: pd.DataFrame
    notices: list[str]

    def save(self, out: str | Path | None = None) -> Path:
        """Write selectivity.csv, the figure and a report to a new folder, and return it."""
        from abm.fitting.report import save_selectivity

        return save_selectivity(self, out)


@np.errstate(divide="ignore", invalid="ignore")  # an index that is undefined is NaN, and a notice says why
def selectivity(
    source: Source,
    *,
    replaced: bool = False,
    volume: float | None = None,
    duration: float | None = None,
    **reading: Any,
) -> Selectivity:
    """W, W′, E, E′ and E* from a table with a row for each kind of prey (and each replicate).

    Columns with the usual names are found. Otherwise name one of eaten, left, fraction, forage_ratio,
    electivity, filtering_rate and feeding_rate, and also available, kind and replicate, as keywords.
    `volume` (per animal) and `duration` give filtering rates. `replaced` says that feeding did not
    deplete the prey. where, skip_impossible, decimal, sheet and encoding are as in `fit`.
    """
    if (volume is None) != (duration is None) or not all(
        x is None or 0 < x < np.inf for x in (volume, duration)
    ):
        raise InputError("--volume and --duration go together, and must be above 0.")
    diet = read_diet(source, **reading)
    scores = _scores(diet)
    notices = [*diet.notices, *_warnings(diet, scores)]
    table = {"prey": diet.kinds, "replicates": (~np.isnan(scores)).sum(axis=0)}
    table |= _indices(diet, scores, slice(None))
    if len(scores) > 1:
        table |= _limits(diet, scores, table)
    fractions = None if replaced else _fractions(diet)
    if fractions is not None:
        rates = _mean(electivity.filtering_rates(1, 1 - fractions, volume or 1, duration or 1))
        table["w_fractions"] = electivity.w_from_fractions(1, np.maximum(_mean(fractions), 0))
        table["w_filtering"] = electivity.w_from_filtering_rates(rates)
        if volume is not None:
            table["filtering_rate"] = rates
        notices.extend(_depletion_warnings(diet, fractions))
    elif volume is not None:
        notices.append("--volume and --duration were not used: they need prey that were depleted.")
    return Selectivity(pd.DataFrame(table), notices)


def _mean(values: Floats) -> Floats:
    return np.nansum(values, axis=0) / (~np.isnan(values)).sum(axis=0)


def _scores(diet: Diet) -> Floats:
    """For each replicate, amounts in proportion to W. Rates keep their sign until they are averaged."""
    if diet.form == "electivity":
        return electivity.w_from_electivities(diet.measured)
    if diet.supply is None or diet.form not in ("left", "eaten", "feeding_rate"):
        return diet.measured
    if diet.form == "left":
        return electivity.filtering_rates(diet.supply, diet.measured, 1, 1)
    return diet.measured / diet.supply


def _indices(diet: Diet, scores: Floats, rows: Any) -> dict[str, Any]:
    w = electivity.w_from_filtering_rates(_mean(scores[rows]))
    indices = {"w": w, "w_prime": electivity.w_prime(w), "e": w * np.nan, "e_prime": w * np.nan}
    indices["e_star"] = electivity.relative_electivity(w)
    if diet.form in ("electivity", "forage_ratio"):
        given = _mean(diet.measured[rows])
        ratio = given if diet.form == "forage_ratio" else (1 + given) / (1 - given)
        return indices | {"e": 1 - 2 / (ratio + 1), "e_prime": ratio}
    if diet.supply is not None:
        supply = _mean(diet.supply[rows])
        ratio = electivity.forage_ratio(supply, w * supply)
        indices |= {"e": electivity.ivlev_electivity(supply, w * supply), "e_prime": ratio}
        # Three more that Lechowicz (1982) compares: Jacobs's D and log Q, and Strauss's L.
        share = supply / np.nansum(supply)
        odds = ratio * (1 - share) / (1 - ratio * share)
        indices |= {"d": 1 - 2 / (odds + 1), "log_q": np.log10(odds), "l": (ratio - 1) * share}
    return indices


def _limits(diet: Diet, scores: Floats, table: dict[str, Any]) -> dict[str, Floats]:
    """95% jackknife intervals: the spread of each index as one replicate after another is left out."""
    count = len(scores)
    without = [_indices(diet, scores, np.arange(count) != row) for row in range(count)]
    limits = {}
    for name, (least, most) in _RANGES.items():
        reach = t_value(count - 1) * np.sqrt((count - 1) * np.var([each[name] for each in without], axis=0))
        limits[f"{name}_low"], limits[f"{name}_high"] = np.clip(
            [table[name] - reach, table[name] + reach], least, most
        )
    return limits


def _are_proportions(values: Floats) -> bool:
    return bool(np.nansum(values > 1) == 0 and np.any(values % 1 > 0))


def _fractions(diet: Diet) -> Floats | None:
    """The share of each kind that was removed, if the data are of that sort."""
    if diet.form == "fraction":
        return diet.measured
    if diet.supply is None:
        return None
    if diet.form == "left":
        return 1 - diet.measured / diet.supply
    shares_of_diet = np.allclose(np.nansum(diet.measured, axis=1), 1, atol=0.011) and _are_proportions(
        diet.measured
    )
    if diet.form != "eaten" or shares_of_diet or np.any(diet.measured > diet.supply):
        return None
    return diet.measured / diet.supply


def _named(diet: Diet, chosen: Any) -> str:
    return ", ".join(np.array(diet.kinds)[chosen])


def _warnings(diet: Diet, scores: Floats) -> Iterator[str]:
    for role, values in (
        (("available", diet.supply), ("eaten", diet.measured)) if diet.form == "eaten" else ()
    ):
        assert values is not None
        totals = np.nansum(values, axis=1)
        if _are_proportions(values) and abs(worst := totals[np.abs(totals - 1).argmax()] - 1) > 0.011:
            yield (
                f"The amounts {role} look like proportions, but sum to {worst + 1:.4g}, not 1. "
                "They were taken as amounts; if a kind is missing, the indices are wrong."
            )
    absent = np.isnan(diet.measured)
    if absent.all(axis=0).any():
        yield f"Not available, and so not counted among the kinds: {_named(diet, absent.all(axis=0))}."
    if (patchy := absent.any(axis=0) & ~absent.all(axis=0)).any():
        yield f"Missing from some replicates, so W is biased if appetites differed: {_named(diet, patchy)}."
    if (negative := _mean(scores) < 0).any():
        yield (
            f"Negative filtering rate for {_named(diet, negative)}, taken as zero. "
            "Fragments of larger food, growth or counting error can add to a class."
        )
    if diet.form == "electivity" and np.any(diet.measured == 1):
        yield "An electivity of 1 makes W undefined: that kind was eaten though none was found available."
    elif not np.any(_mean(scores) > 0):
        yield "Nothing was eaten, so the indices are undefined."


def _depletion_warnings(diet: Diet, fractions: Floats) -> Iterator[str]:
    most = np.fmax.reduce(fractions, axis=0)
    if np.any(most >= 1):
        yield f"W from filtering rates is undefined, because {_named(diet, most >= 1)} ran out."
    if diet.form != "left" and np.any(most > DEPLETED):
        yield (
            f"Up to {np.nanmax(most):.0%} of a kind was eaten. Unless prey were replaced (--replaced), "
            "depletion biases W towards the less favoured kinds"
            + ("." if np.any(most >= 1) else "; w_filtering is free of that bias.")
        )
