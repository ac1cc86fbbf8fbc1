"""`fit`: every suitable model on every group of a user's trials, as tables."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, Unpack

import pandas as pd

from abm.calibration.agents import Calibration, obstacle
from abm.calibration.group import GroupAgents
from abm.errors import InputError, option
from abm.files import new_folder, write_csv
from abm.fit_report import words
from abm.fitting import tables
from abm.likelihood import diagnostics, response_type
from abm.likelihood.group import GroupFit
from abm.likelihood.models import check_model_name
from abm.scenario.scenario import Scenario
from abm.spreadsheets.sheet import Source
from abm.spreadsheets.trial_data import Trials
from abm.spreadsheets.trials import TrialOptions, read_trials

MAX_REFITS = 100_000


class Fit:
    """The result of `abm.fit`. Tables are computed on first use, and `notices` should always be read.

    Rates and times are in the unit of time of the trials' durations, and the unit of area is one arena.

    Attributes:
        groups: The sorted names of the groups that `by` made, or ["all"].
    """

    def __init__(self, trials: Trials, models: Sequence[str], bootstrap: int, seed: int) -> None:
        self._trials, self._bootstrap, self._seed = trials, bootstrap, seed
        self.groups: list[str] = sorted(set(trials.groups))
        self._groups = [GroupFit(name, trials.take(trials.groups == name), models) for name in self.groups]
        self._agents = [GroupAgents(group, seed) for group in self._groups]

    def __repr__(self) -> str:
        shown = self.fits[["group", "model", "prey", "n", "attack_rate", "handling_time", "aic"]]
        return "\n".join(
            [shown.to_string(index=False), *self._type_sentences(), *self.notices, *self.summary]
        )

    @cached_property
    def notices(self) -> list[str]:
        """What was read, what was left out, and what to beware of."""
        warnings = [self._about(group) + warning for group in self._groups for warning in group.warnings()]
        return [*self._trials.notices, *warnings]

    @cached_property
    def fits(self) -> pd.DataFrame:
        """A row for each `group`, `model` and kind of `prey`, with the best model of a group first.

        `attack_rate` (arenas per unit of time) and `handling_time` come with Hessian errors (`_se`) and
        with 95% limits that allow for overdispersion (`_low`, `_high`), by the method named in `interval`.
        So do `exponent`, `interference` and `mortality`, where they are fitted, and the slopes on a
        covariate X, `attack_rate_slope_X` and `handling_time_slope_X`. `n` counts the trials.
        `nll`, `aic`, `delta_aic`, `qaic` and `dispersion` measure the fit, `chosen` marks the model that
        the warnings use, and `note` names the parameters that are ill determined.
        """
        return pd.DataFrame([row for group in self._groups for row in tables.fit_rows(group)])

    @cached_property
    def recommended(self) -> pd.DataFrame:
        """The estimates to publish: a row for each `group` and `prey`, from its chosen `model`.

        `attack_rate`, `handling_time` and `max_feeding_rate` (1/h) each have 95% limits (`_low`, `_high`).
        """
        return tables.recommended(self.fits)

    @cached_property
    def summary(self) -> list[str]:
        """The recommended estimates in sentences, with their intervals and units."""
        return list(words.findings(self._groups, self.recommended, self.slopes))

    @cached_property
    def methods(self) -> str:
        """A paragraph for a paper's methods, which names the model and the file."""
        return words.methods(self._groups)

    @cached_property
    def slopes(self) -> pd.DataFrame:
        """The `slope` of the log of each `parameter` on each `covariate`, in the chosen model.

        It has a standard error (`se`), 95% limits (`low`, `high`) and a Wald test (`p`), which all allow for
        overdispersion. `centre` is the covariate's mean, at which `fits` gives the parameter.
        """
        columns = [
            "group",
            "model",
            "prey",
            "parameter",
            "covariate",
            "centre",
            "slope",
            "se",
            "low",
            "high",
            "p",
        ]
        return pd.DataFrame(
            [row for group in self._groups for row in tables.slope_rows(group)], columns=columns
        )

    @cached_property
    def intervals(self) -> pd.DataFrame:
        """The `estimate` of every `parameter`, with 95% limits `low` and `high` by each `method` with any.

        `status` is empty unless the parameter is at a bound or ill determined.
        """
        rows: list[dict[str, Any]] = []
        for group in self._groups:
            rows += tables.interval_rows(group, self._bootstrap, self._seed)
        return pd.DataFrame(rows).dropna(subset="low").reset_index(drop=True)

    @cached_property
    def residuals(self) -> pd.DataFrame:
        """Each trial, by its `line` in the file, and each kind of prey, beside the chosen model.

        `expected` is the fitted number eaten, `pearson` the Pearson residual, and `outlier` marks the
        trials that stand apart.
        """
        table = pd.concat([tables.residual_table(group) for group in self._groups])
        return table.sort_values(["line", "prey"], ignore_index=True)

    @cached_property
    def juliano(self) -> pd.DataFrame:
        """Juliano's test of type, for each group to which it applies.

        The `verdict` names a type only if the ranked models agree. The `reason` says what was found.
        """
        tests = {group.name: response_type.juliano(group) for group in self._groups}
        return pd.DataFrame([{"group": name, **test} for name, test in tests.items() if test])

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Tests between the groups, under each model that all of them have. With one group it has no rows.

        The row "all" has the `likelihood_ratio` against one curve for every group. The others have the
        `difference` in a `parameter` between two `groups`, and its `se`. Each `p` allows for overdispersion.
        """
        rows: list[dict[str, Any]] = []
        for model in self._groups[0].estimates:
            by_group = {
                group.name: group.estimates[model] for group in self._groups if model in group.estimates
            }
            if len(by_group) == len(self._groups) > 1:
                rows += diagnostics.differences(self._trials, by_group)
        columns = ["model", "groups", "parameter", "likelihood_ratio", "difference", "se", "p"]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def agents(self) -> pd.DataFrame:
        """The calibrated agents, with a row for each group and prey. The first use runs the simulator.

        `attack_rate` and `handling_time` are means over individuals, and `attack_cv` and `handling_cv`
        the coefficients of variation between them.
        """
        return tables.stacked({name: agents.parameters() for name, agents in self._calibrations().items()})

    @cached_property
    def simulated(self) -> pd.DataFrame:
        """The number eaten under each condition of the design, in the data and by the agents.

        The data's `mean` and `sd` stand beside the `fitted` curve, and beside `agents_mean`, `agents_sd`
        and the middle 90% of the agents' trials (`agents_low`, `agents_high`). `identical_sd` is the
        spread if individuals do not vary.
        """
        return tables.stacked({name: agents.beside_data() for name, agents in self._calibrations().items()})

    @cached_property
    def scenarios(self) -> dict[str, Scenario]:
        """By group, the user's own design as a scenario for the calibrated agents."""
        several = len(self.groups) > 1
        return {
            name: agents.scenario(name if several else "calibrated")
            for name, agents in self._calibrations().items()
        }

    @cached_property
    def agent_notices(self) -> list[str]:
        """Why a group has no agents, or where they fall short."""
        return [
            self._about(agents.group) + warning for agents in self._agents for warning in agents.warnings()
        ]

    def save(self, out: str | Path | None = None, *, agents: bool = True) -> Path:
        """Write the tables, scenarios, figures and report.

        Args:
            out: An empty or new folder. By default, a new one in results/.
            agents: Whether to calibrate agents, and write their tables and scenarios. Default True.

        Returns:
            The folder.

        Raises:
            InputError: If the folder is not empty, or cannot be made.
        """
        from abm.fit_report import folders  # Matplotlib is slow to import

        folder = new_folder(out, "fit")
        names = ["fits", "recommended", "slopes", "intervals", "residuals", "juliano", "differences"]
        if agents:
            names += ["agents", "simulated"]
        written = {}
        for name in names:  # the fits are written first, whatever becomes of the simulations
            if len(table := getattr(self, name)):
                written[name] = table
                write_csv(table, folder / f"{name}.csv")
        lead = [*self.notices, *self._type_sentences()]
        calibrations = {}
        if agents:
            folders.write_scenarios(folder, self.groups, self.scenarios)
            lead += self.agent_notices
            calibrations = self._calibrations()
        methods = f"{self.methods} The seed of any simulation was {self._seed}."
        finding = self.summary
        if len(self.groups) > 1:
            finding = words.groups_compared(self._groups, self.recommended, self.differences)
        folders.write_fit_page(folder, finding, lead, methods, written, self._groups, calibrations)
        return folder

    def _type_sentences(self) -> list[str]:
        about = {group.name: self._about(group) for group in self._groups}
        return [about[row["group"]] + response_type.sentence(row) for _, row in self.juliano.iterrows()]

    def _calibrations(self) -> dict[str, Calibration]:
        return {
            agents.group.name: agents.calibration for agents in self._agents if not obstacle(agents.estimate)
        }

    def _about(self, group: GroupFit) -> str:
        return f"{group.name}: " if len(self._groups) > 1 else ""


def fit(
    source: Source,
    *,
    models: str | Sequence[str] = (),
    bootstrap: int = 0,
    seed: int = 1,
    **reading: Unpack[TrialOptions],
) -> Fit:
    """Fit functional responses to feeding trials, by maximum likelihood.

    Args:
        source: A CSV, TSV or xlsx file, "example:NAME", or a pandas table, with a row for each trial or
            for each mean of several.
        models: Any of "type1", "type2", "type3", "flexible" and "finite", the first four also with
            "+interference". By default, all that suit the design.
        bootstrap: The number of refits for bootstrap intervals, from 40 to 100,000. Default 0, for none.
        seed: The seed of the bootstrap and of the agents. Default 1.
        **reading: How to read the table, by the keywords below.

    Keyword Args:
        prey: The column of the number offered, or a list with a column for each kind of prey. By default
            it is found by its name.
        eaten: The column or columns of the number eaten, in the same order. By default found by name.
        duration: The length of a trial, as a column or a number. It sets the unit of time of all results.
            By default a column with a usual name, or else 1.
        predators: The predators in a trial, as a column or a number. In a column, 0 marks a control.
            By default a column with a usual name, or else 1.
        replaced: Whether eaten prey were put back. It is needed unless a column of survivors settles it.
        where: The rows to keep: "COLUMN=VALUE", "COLUMN!=VALUE", a list of those, or a dict from columns
            to values. By default, all.
        by: A column whose values make groups, which are fitted apart and compared, or a list of columns.
            By default, one group.
        survivors: The column or columns of the number left alive, in place of `eaten`.
        counted_as: "count", "percent" or "proportion": the scale of `eaten` or `survivors`. By default
            its name shows which.
        n: If rows are means, the number of trials in each, as a column or a number. By default found by name.
        se: The column of the means' standard errors, or one for each kind of prey. By default found by name.
        sd: The column or columns of standard deviations, in place of `se`.
        covariates: Up to four columns on which ln a and ln h depend linearly. "ln(mass)" takes the logarithm
            of the column "mass". By default, none.
        individual: The column that names the animal, so that intervals allow for its being used more than
            once. By default trials are independent.
        no_header: Whether the file lacks a header. Columns are then "1", "2" and so on. Default False.
        skip_lines: Lines of the file, or rows of a pandas table, to set aside, from 1. By default, none.
        skip_impossible: Whether to skip rows such as 6 eaten of 5, with a notice. Default False.
        decimal: "point" or "comma". By default the cells show which.
        sheet: The sheet of a workbook. By default, the only one that holds a table.
        encoding: A code page, such as "cp1250". By default Unicode, or else Windows-1252.
        time_unit: The name of the durations' unit, as a label. By default, from a header such as "Time (h)".

    Returns:
        A `Fit`. Its table `fits` ranks the models, and its `notices` should always be read.

    Raises:
        InputError: If the table is ambiguous or impossible. The message names the keyword that settles it.

    Example:
        >>> import abm
        >>> result = abm.fit("example:daphnia", replaced=False, models="type2")
        >>> result.fits[["model", "attack_rate", "handling_time"]].round(3)
           model  attack_rate  handling_time
        0  type2        0.526          0.101
    """
    if isinstance(models, str):
        models = [models]
    names = [check_model_name(name) for name in dict.fromkeys(models)]
    if bootstrap and not 40 <= bootstrap <= MAX_REFITS:
        raise InputError(
            f"{option('bootstrap', bootstrap)}: it must be from 40 to {MAX_REFITS:,}; 999 is usual."
        )
    if seed < 0:
        raise InputError(f"{option('seed', seed)}: it cannot be negative.")
    return Fit(read_trials(source, **reading), names, bootstrap, seed)
