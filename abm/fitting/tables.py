"""The rows of a fit's tables. `Fit` describes their columns."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from abm.likelihood import diagnostics
from abm.likelihood.estimate import LikelihoodEstimate
from abm.likelihood.group import GroupFit

Row = dict[str, Any]
_FIXED_BY_SHAPE = {"type1": {"handling_time": 0.0}, "type3": {"exponent": 2.0}}


def fit_rows(group: GroupFit) -> Iterator[Row]:
    """A row for each model and kind of prey, in order of AIC."""
    ranked = sorted(group.estimates.values(), key=lambda estimate: round(estimate.aic, 5))
    for estimate in ranked:
        for prey in group.trials.kinds:
            row = {"group": group.name, "model": estimate.model.name, "n": len(group.trials)}
            # The columns that every model has are laid out first, to fix their order.
            row |= dict.fromkeys(
                ("attack_rate", "handling_time", "attack_rate_se", "handling_time_se"), np.nan
            )
            row |= {"nll": estimate.nll, "aic": estimate.aic, "prey": prey}
            row |= {"delta_aic": estimate.aic - ranked[0].aic, "qaic": group.qaic(estimate)}
            row |= {"dispersion": estimate.dispersion, "chosen": estimate is group.chosen}
            yield row | _parameter_columns(estimate, prey)


def _parameter_columns(estimate: LikelihoodEstimate, prey: str) -> Row:
    columns: Row = {"interval": estimate.method, "note": ""}
    for name in ("attack_rate", "handling_time"):
        columns |= {f"{name}_low": np.nan, f"{name}_high": np.nan}
    columns |= _FIXED_BY_SHAPE.get(estimate.model.shape, {})
    notes = []
    for index, parameter in enumerate(estimate.model.parameters):
        if estimate.prey(index) in (prey, None):
            low, high = estimate.intervals[estimate.method][:, index]
            values = {"": estimate.values[index], "_se": estimate.errors[index], "_low": low, "_high": high}
            columns |= {parameter.name + suffix: value for suffix, value in values.items()}
            if status := estimate.statuses[index]:
                notes.append(f"{parameter.name}: {status}")
    return columns | {"note": "; ".join(notes)}


def interval_rows(group: GroupFit, refits: int, seed: int) -> Iterator[Row]:
    """A row for each model, parameter and method, with the bootstrap if there are any `refits`."""
    for model, estimate in group.estimates.items():
        methods = dict(estimate.intervals)
        if refits:
            methods["bootstrap"] = estimate.bootstrap_limits(refits, seed)
        for index, parameter in enumerate(estimate.model.parameters):
            about = {"group": group.name, "model": model, "prey": estimate.prey(index)}
            about |= {"parameter": parameter.name, "estimate": estimate.values[index]}
            for method, (low, high) in methods.items():
                limits = {"method": method, "low": low[index], "high": high[index]}
                yield about | limits | {"status": estimate.statuses[index]}


def slope_rows(group: GroupFit) -> Iterator[Row]:
    """A row for each slope of the chosen model, with a Wald test that it is zero."""
    estimate = group.chosen
    for index, parameter in enumerate(estimate.model.parameters):
        if parameter.slope_of:
            name, covariate = parameter.slope_of
            slope, error = estimate.values[index], estimate.quoted_errors[index]
            low, high = estimate.intervals[estimate.method][:, index]
            row = {
                "group": group.name,
                "model": estimate.model.name,
                "prey": estimate.prey(index),
                "parameter": name,
            }
            row |= {
                "covariate": list(group.trials.covariates)[covariate],
                "centre": group.design.centre[covariate],
            }
            p_value = 2 * special.stdtr(estimate.interval_df, -abs(slope) / max(error, 1e-300))
            yield row | {"slope": slope, "se": error, "low": low, "high": high, "p": p_value}


def recommended(fits: pd.DataFrame) -> pd.DataFrame:
    """The chosen rows of the table `fits`, with the maximum feeding rate, 1/h."""
    table = fits[fits["chosen"]].reset_index(drop=True)
    ends = {"": "", "_low": "_high", "_high": "_low"}
    kept = [name + end for name in ("attack_rate", "handling_time") for end in ends]
    table = table[["group", "model", "prey", "n", *kept, "interval", "note"]].copy()
    for end, opposite in ends.items():
        table.insert(len(table.columns) - 2, f"max_feeding_rate{end}", 1 / table[f"handling_time{opposite}"])
    return table


def residual_table(group: GroupFit) -> pd.DataFrame:
    """A row for each trial and kind of prey offered in it."""
    trials, estimate = group.trials, group.chosen
    expected = estimate.model.mean(estimate.point)[group.design.cell_of_row]
    outlying_lines = [line for line, _ in diagnostics.outliers(estimate)]
    first, sizes = trials.table_rows()
    place, kind = np.nonzero(trials.offered[first])
    row = first[place]
    sd = np.sqrt(estimate.model.variance(estimate.point) + 1e-12)[group.design.cell_of_row]
    table = {
        "group": group.name,
        "line": trials.lines[row],
        "prey": np.array(trials.kinds)[kind],
        "duration": trials.duration[row],
        "predators": trials.predators[row],
        "offered": trials.offered[row, kind],
        "eaten": trials.reported[row, kind],
        "expected": expected[row, kind],
        "pearson": ((trials.reported - expected) / sd)[row, kind] * np.sqrt(sizes[place]),
        "outlier": np.isin(trials.lines[row], outlying_lines),
    }
    return pd.DataFrame(table)


def stacked(by_group: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The groups' tables as one, with the column `group` first."""
    if not by_group:
        return pd.DataFrame()
    return pd.concat(by_group, names=["group"]).reset_index(0).reset_index(drop=True)
