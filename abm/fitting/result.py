"""`fit`: every suitable model on every group of a user's trials, as tables."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.fitting import diagnostics, response_type
from abm.fitting.agents import obstacle
from abm.fitting.estimate import Estimate
from abm.fitting.group import Group
from abm.fitting.models import check_model_name
from abm.fitting.sheet import Source
from abm.fitting.trials import Trials, read_trials
from abm.scenario.scenario import Scenario

MOST_REFITS = 100_000


class Fit:
    """The result of `abm.fit`. Tables are computed on first use.

    `fits` ranks the models, `intervals` holds every parameter's limits by each method, `residuals`
    sets each trial beside the chosen model, `juliano` tests the type and `differences` the groups.
    `agents` and `simulated` describe the calibrated individuals. `notices` should always be read.
    """

    def __init__(self, trials: Trials, models: Sequence[str], bootstrap: int, seed: int) -> None:
        self._trials, self._bootstrap, self._seed = trials, bootstrap, seed
        self.groups: list[str] = sorted(set(trials.groups))
        self._groups = [Group(name, trials.take(trials.groups == name), models, seed) for name in self.groups]

    def __repr__(self) -> str:
        shown = self.fits[["group", "model", "prey", "n", "attack_rate", "handling_time", "aic"]]
        return "\n".join([shown.to_string(index=False), *self._type_sentences(), *self.notices])

    @cached_property
    def notices(self) -> list[str]:
        """What was read, what was left out, and what to beware of."""
        warnings = [self._about(group) + warning for group in self._groups for warning in group.warnings()]
        return [*self._trials.notices, *warnings]

    @cached_property
    def fits(self) -> pd.DataFrame:
        """A row for each group, model and kind of prey, with the best model of a group first."""
        rows = []
        for group in self._groups:
            ranked = sorted(group.estimates.values(), key=lambda estimate: round(estimate.aic, 5))
            for estimate in ranked:
                for prey in group.trials.kinds:
                    row = {"group": group.name, "model": estimate.model.name, "n": len(group.trials)}
                    row |= dict.fromkeys(
                        ("attack_rate", "handling_time", "attack_rate_se", "handling_time_se"), np.nan
                    )
                    row |= {"nll": estimate.nll, "aic": estimate.aic, "prey": prey}
                    row |= {"delta_aic": estimate.aic - ranked[0].aic, "qaic": group.qaic(estimate)}
                    row |= {"dispersion": estimate.dispersion, "chosen": estimate is group.chosen}
                    rows.append(row | _parameter_columns(estimate, prey))
        return pd.DataFrame(rows)

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """95% limits for every parameter, by each method that gives any."""
        rows = []
        for group in self._groups:
            for model, estimate in group.estimates.items():
                methods = dict(estimate.intervals)
                if self._bootstrap:
                    methods["bootstrap"] = estimate.bootstrap_limits(self._bootstrap, self._seed)
                for index, parameter in enumerate(estimate.model.parameters):
                    about = {"group": group.name, "model": model, "prey": estimate.prey(index)}
                    about |= {"parameter": parameter.name, "estimate": estimate.values[index]}
                    for method, (low, high) in methods.items():
                        limits = {"method": method, "low": low[index], "high": high[index]}
                        rows.append(about | limits | {"status": estimate.statuses[index]})
        return pd.DataFrame(rows).dropna(subset="low").reset_index(drop=True)

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """Each trial and kind of prey, with what the chosen model expects."""
        tables = []
        for group in self._groups:
            trials, estimate = group.trials, group.chosen
            expected = estimate.model.mean(estimate.point)[group.design.cell_of_row]
            row, kind = np.nonzero(trials.offered)
            table = {"group": group.name, "line": trials.lines[row], "prey": np.array(trials.kinds)[kind]}
            table |= {"duration": trials.duration[row], "predators": trials.predators[row]}
            table |= {"offered": trials.offered[row, kind], "eaten": trials.eaten[row, kind]}
            table |= {"expected": expected[row, kind], "pearson": estimate.residuals[row, kind]}
            table["outlier"] = np.isin(
                trials.lines[row], [line for line, _ in diagnostics.outliers(estimate)]
            )
            tables.append(pd.DataFrame(table))
        return pd.concat(tables).sort_values(["line", "prey"], ignore_index=True)

    @cached_property
    def juliano(self) -> pd.DataFrame:
        """Juliano's test of type, for each group to which it applies.

        The `verdict` names a type only if the ranked models agree. The `reason` says what was found.
        """
        tests = {group.name: response_type.juliano(group) for group in self._groups}
        return pd.DataFrame([{"group": name, **test} for name, test in tests.items() if test])

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Tests between the groups, under each model that all of them have."""
        rows: list[dict[str, Any]] = []
        for model in self._groups[0].estimates if len(self._groups) > 1 else ():
            if all(model in group.estimates for group in self._groups):
                rows += diagnostics.differences(
                    self._trials, {g.name: g.estimates[model] for g in self._groups}
                )
        columns = ["model", "groups", "parameter", "likelihood_ratio", "difference", "se", "p"]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def agents(self) -> pd.DataFrame:
        """The parameters of the calibrated agents. The first use runs the simulator."""
        return _stacked({group.name: group.calibration.parameters() for group in self._with_agents()})

    @cached_property
    def simulated(self) -> pd.DataFrame:
        """Each condition of the design: the data beside the fitted curve and the agents' trials."""
        return _stacked({group.name: group.calibration.beside_data() for group in self._with_agents()})

    @cached_property
    def scenarios(self) -> dict[str, Scenario]:
        """By group, the user's own design as a scenario for the calibrated agents."""
        several = len(self.groups) > 1
        return {
            g.name: g.calibration.scenario(g.name if several else "calibrated") for g in self._with_agents()
        }

    @cached_property
    def agent_notices(self) -> list[str]:
        """Why a group has no agents, or where they fall short."""
        return [self._about(group) + warning for group in self._groups for warning in group.agent_warnings()]

    def save(self, out: str | Path | None = None, *, agents: bool = True) -> Path:
        """Write the tables, scenarios and report to a new folder, and return it."""
        from abm.fitting.report import save_fit

        return save_fit(self, out, agents)

    def _type_sentences(self) -> list[str]:
        about = {group.name: self._about(group) for group in self._groups}
        return [about[row["group"]] + response_type.sentence(row) for _, row in self.juliano.iterrows()]

    def _with_agents(self) -> list[Group]:
        return [group for group in self._groups if not obstacle(group.for_agents)]

    def _about(self, group: Group) -> str:
        return f"{group.name}: " if len(self._groups) > 1 else ""


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return (
        pd.concat(tables, names=["group"]).reset_index(0).reset_index(drop=True) if tables else pd.DataFrame()
    )


def _parameter_columns(estimate: Estimate, prey: str) -> dict[str, Any]:
    columns: dict[str, Any] = {"interval": estimate.method, "note": ""}
    columns |= {
        f"{name}_{end}": np.nan for name in ("attack_rate", "handling_time") for end in ("low", "high")
    }
    columns |= {"type1": {"handling_time": 0.0}, "type3": {"exponent": 2.0}}.get(estimate.model.shape, {})
    notes = []
    for index, parameter in enumerate(estimate.model.parameters):
        if estimate.prey(index) in (prey, None):
            low, high = estimate.intervals[estimate.method][:, index]
            values = {"": estimate.values[index], "_se": estimate.errors[index], "_low": low, "_high": high}
            columns |= {parameter.name + suffix: value for suffix, value in values.items()}
            if status := estimate.statuses[index]:
                notes.append(f"{parameter.name}: {status}")
    return columns | {"note": "; ".join(notes)}


def fit(
    source: Source, *, models: str | Sequence[str] = (), bootstrap: int = 0, seed: int = 1, **reading: Any
) -> Fit:
    """Fit functional responses to feeding trials in a CSV, TSV or xlsx file, or a pandas table.

    `models` are any of type1, type2, type3, flexible and finite, the first four also with
    "+interference"; by default, those that suit the design. `bootstrap` is a number of refits.
    The other keywords are the options of `abm fit`: prey, eaten, duration, predators, replaced,
    where, by, skip_lines, skip_impossible, decimal, sheet, encoding and time_unit.
    """
    names = [
        check_model_name(name) for name in dict.fromkeys([models] if isinstance(models, str) else models)
    ]
    if bootstrap and not 40 <= bootstrap <= MOST_REFITS:
        raise InputError(f"--bootstrap {bootstrap}: it must be from 40 to {MOST_REFITS:,}; 999 is usual.")
    if seed < 0:
        raise InputError(f"--seed {seed}: it cannot be negative.")
    return Fit(read_trials(source, **reading), names, bootstrap, seed)
