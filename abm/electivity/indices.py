"""`selectivity`: Vanderploeg and Scavia's coefficients from any of their forms of data."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Unpack

import numpy as np
import pandas as pd

from abm.electivity import words
from abm.errors import InputError, option
from abm.files import new_folder
from abm.likelihood.uncertainty import t_critical
from abm.spreadsheets.diets import DietOptions, DietTable, read_diet
from abm.spreadsheets.sheet import Source
from abm.theory import electivity
from abm.theory.single_prey import Floats

DEPLETED = 0.2  # with this share of a kind eaten, its fraction understates its mortality by a tenth
_RANGES = {"w": (0, 1), "w_prime": (0, 1), "e": (-1, 1), "e_prime": (0, np.inf), "e_star": (-1, 1)}


@dataclass(frozen=True)
class Selectivity:
    """The result of `abm.selectivity`.

    Attributes:
        indices: A row for each `group` and kind of `prey`, with
            W (`w`), W′ (`w_prime`), E* (`e_star`), Ivlev's E (`e`)
            and the forage ratio (`e_prime`). With replicates each has 95% limits (`_low`, `_high`).
            A known supply adds `d`, `log_q` and `l`, and depletion adds `w_fractions` and `w_filtering`.
        notices: What was read, and what to beware of. They should always be read.
        individuals: W (`w`) and E* (`e_star`) of each `replicate` by itself. Where there are several,
            `indices` has their mean W, `w_mean`, with 95% limits.
        summary: Each group's finding, in a sentence.
        methods: A paragraph for a paper's methods.
    """

    indices: pd.DataFrame
    notices: list[str]
    individuals: pd.DataFrame = field(default_factory=pd.DataFrame)
    summary: list[str] = field(default_factory=list)
    methods: str = ""

    def save(self, out: str | Path | None = None) -> Path:
        """Write selectivity.csv, the figure and a report.

        Args:
            out: An empty or new folder. By default, a new one in results/.

        Returns:
            The folder.
        """
        from abm.fit_report.folders import write_selectivity  # Matplotlib is slow to import

        folder = new_folder(out, "selectivity")
        write_selectivity(folder, self.indices, self.individuals, self.summary, self.notices, self.methods)
        return folder


@np.errstate(divide="ignore", invalid="ignore")  # an index that is undefined is NaN, and a notice says why
def selectivity(
    source: Source,
    *,
    replaced: bool = False,
    volume: float | None = None,
    duration: float | None = None,
    **reading: Unpack[DietOptions],
) -> Selectivity:
    """W, W′, E, E′ and E* from a table with a row or a column for each kind of prey.

    Columns with the usual names are found. Otherwise name one of the seven forms of data, from `eaten`
    to `feeding_rate`.

    Args:
        source: A CSV, TSV or xlsx file, "example:NAME", or a pandas table.
        replaced: Whether prey were put back, so that feeding did not deplete them. Default False.
        volume: The water per animal. With `duration` it adds the column `filtering_rate`, in their units
            of volume per time. By default there is no such column.
        duration: The time of grazing, which goes with `volume`.
        **reading: How to read the table, by the keywords below.

    Keyword Args:
        kind: The column that names the kind of prey.
        replicate: The column that names the replicate, or the pair of bottles.
        by: A column, or a list of columns, whose values make groups such as predators. By default, one group.
        availability: A second file or pandas table, with the amount of each kind that was available.
        ignore: Columns to leave out, such as those of a wide table that are no prey.
        available: The column of the amount offered, or in the control bottle. In a table with a column for
            each kind of prey, the label of that row.
        eaten: The column of the amount eaten, as counts or shares of the diet, or a list with a column
            for each predator. It needs `available`.
        left: The column of the amount left, or in the grazed bottle. It needs `available`.
        fraction: The column of the fraction of each kind that was eaten.
        forage_ratio: The column of the forage ratio, E′.
        electivity: The column of Ivlev's E.
        filtering_rate: The column of filtering or mortality rates, in any one unit.
        feeding_rate: The column of feeding rates, in any one unit. It needs `available`.
        where: The rows to keep, as for `fit`. By default, all.
        skip_impossible: Whether to skip impossible rows, with a notice. Default False.
        decimal: "point" or "comma". By default the cells show which.
        sheet: The sheet of a workbook. By default, the only one that holds a table.
        encoding: A code page, such as "cp1250". By default Unicode, or else Windows-1252.

    Returns:
        A `Selectivity`, with the table `indices` and its `notices`.

    Raises:
        InputError: If the table is ambiguous or impossible. The message names the keyword that settles it.

    Example:
        A tenth of the small prey and three tenths of the large were eaten:

        >>> import abm, pandas as pd
        >>> diet = pd.DataFrame({"prey": ["small", "large"], "available": [100, 50], "eaten": [10, 15]})
        >>> abm.selectivity(diet, replaced=True).indices["w"].round(2).tolist()
        [0.25, 0.75]
    """
    given = [value for value in (volume, duration) if value is not None]
    if len(given) == 1 or not all(0 < value < np.inf for value in given):
        raise InputError(f"{option('volume')} and {option('duration')} go together, and must be above 0.")
    diets = read_diet(source, **reading)
    notices, tables, individuals = list(diets.notices), {}, {}
    for group, diet in diets.groups.items():
        tables[group], individuals[group], warnings = _analyse(diet, replaced, volume, duration)
        notices += [f"{group}: {warning}" if len(diets.groups) > 1 else warning for warning in warnings]
    indices, each = (
        pd.concat(parts, names=["group"]).reset_index(0).reset_index(drop=True)
        for parts in (tables, individuals)
    )
    indices = indices[[*indices.columns[1:], "group"]]  # the released columns keep their places
    return Selectivity(indices, notices, each, list(words.findings(indices)), words.methods(diets))


def _analyse(
    diet: DietTable, replaced: bool, volume: float | None, duration: float | None
) -> tuple[pd.DataFrame, pd.DataFrame, list[str]]:
    """One group's indices, those of its replicates, and its warnings."""
    scores = _scores(diet)
    notices = list(_warnings(diet, scores))
    table = {"prey": diet.kinds, "replicates": (~np.isnan(scores)).sum(axis=0)}
    table |= _indices(diet, scores, slice(None))
    if len(scores) > 1:
        table |= _limits(diet, scores, table)
    fractions = None if replaced or (diet.is_field and diet.form == "eaten") else _fractions(diet)
    if fractions is not None:
        rates = _mean(electivity.filtering_rates(1, 1 - fractions, volume or 1, duration or 1))
        table["w_fractions"] = electivity.w_from_fractions(1, np.maximum(_mean(fractions), 0))
        table["w_filtering"] = electivity.w_from_filtering_rates(rates)
        if volume is not None:
            table["filtering_rate"] = rates
        notices.extend(_depletion_warnings(diet, fractions))
    elif volume is not None:
        notices.append(
            f"{option('volume')} and {option('duration')} were not used: they need prey that were depleted."
        )
    each = np.array([electivity.w_from_filtering_rates(row) for row in scores])
    if len(scores) > 1:
        table |= _mean_of_individuals(each)
        if empty := int(np.isnan(each).all(axis=1).sum()):
            notices.append(
                f"{empty} of {len(each)} replicates have no W of their own, and are not in w_mean."
            )
    individuals = {
        "replicate": np.repeat(diet.replicates, len(diet.kinds)),
        "prey": np.tile(diet.kinds, len(each)),
        "w": each.ravel(),
        "e_star": np.ravel([electivity.relative_electivity(w) for w in each]),
    }
    return pd.DataFrame(table), pd.DataFrame(individuals), notices


def _mean_of_individuals(each: Floats) -> dict[str, Floats]:
    """The mean W, in which every animal counts alike however much it ate, with Student's 95% limits."""
    count, mean = (~np.isnan(each)).sum(axis=0), _mean(each)
    error = np.sqrt(_mean((each - mean) ** 2) / (count - 1))
    half_width = np.array([t_critical(n - 1) for n in count]) * error
    low, high = np.clip([mean - half_width, mean + half_width], 0, 1)
    return {"w_mean": mean, "w_mean_low": low, "w_mean_high": high}


def _mean(values: Floats) -> Floats:
    return np.nansum(values, axis=0) / (~np.isnan(values)).sum(axis=0)


def _scores(diet: DietTable) -> Floats:
    """For each replicate, amounts in proportion to W. Rates keep their sign until they are averaged."""
    if diet.form == "electivity":
        return electivity.w_from_electivities(diet.measured)
    if diet.supply is None or diet.form not in ("left", "eaten", "feeding_rate"):
        return diet.measured
    if diet.form == "left":
        return electivity.filtering_rates(diet.supply, diet.measured, 1, 1)
    return diet.measured / diet.supply


def _indices(diet: DietTable, scores: Floats, rows: Any) -> dict[str, Any]:
    """Every index, from the means over the replicates in `rows`."""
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


def _limits(diet: DietTable, scores: Floats, table: dict[str, Any]) -> dict[str, Floats]:
    """95% jackknife intervals: the spread of each index as one replicate after another is left out."""
    count = len(scores)
    left_out = [_indices(diet, scores, np.arange(count) != row) for row in range(count)]
    limits = {}
    for name, (minimum, maximum) in _RANGES.items():
        standard_error = np.sqrt((count - 1) * np.var([indices[name] for indices in left_out], axis=0))
        half_width = t_critical(count - 1) * standard_error
        limits[f"{name}_low"] = np.clip(table[name] - half_width, minimum, maximum)
        limits[f"{name}_high"] = np.clip(table[name] + half_width, minimum, maximum)
    return limits


def _are_proportions(values: Floats) -> bool:
    return bool(np.nansum(values > 1) == 0 and np.any(values % 1 > 0))


def _fractions(diet: DietTable) -> Floats | None:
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


def _named(diet: DietTable, chosen: Any) -> str:
    return ", ".join(np.array(diet.kinds)[chosen])


def _proportion_warnings(role: str, values: Floats) -> Iterator[str]:
    totals = np.nansum(values, axis=1)
    worst = totals[np.abs(totals - 1).argmax()]
    if _are_proportions(values) and abs(worst - 1) > 0.011:
        yield (
            f"The amounts {role} look like proportions, but sum to {worst:.4g}, not 1. "
            "They were taken as amounts; if a kind is missing, the indices are wrong."
        )


def _warnings(diet: DietTable, scores: Floats) -> Iterator[str]:
    if diet.form == "eaten" and diet.supply is not None:
        yield from _proportion_warnings("available", diet.supply)
        yield from _proportion_warnings("eaten", diet.measured)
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


def _depletion_warnings(diet: DietTable, fractions: Floats) -> Iterator[str]:
    max_fraction = np.fmax.reduce(fractions, axis=0)
    if np.any(max_fraction >= 1):
        yield f"W from filtering rates is undefined, because {_named(diet, max_fraction >= 1)} ran out."
    if diet.form != "left" and np.any(max_fraction > DEPLETED):
        ending = "." if np.any(max_fraction >= 1) else "; w_filtering is free of that bias."
        yield (
            f"Up to {np.nanmax(max_fraction):.0%} of a kind was eaten. "
            f"Unless prey were replaced ({option('replaced', True)}), "
            f"depletion biases W towards the less favoured kinds{ending}"
        )
