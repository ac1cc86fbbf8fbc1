"""Feeding trials as arrays, whatever the table that they came from."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.spreadsheets.columns import Floats


@dataclass(frozen=True)
class Trials:
    """Feeding trials, one row a trial. A mean of n trials is n rows (see `means.stand_ins`).

    Attributes:
        offered: The prey at the start, as (trial, kind of prey).
        eaten: The prey eaten or dead, as (trial, kind of prey).
        duration: Each trial's length, in the user's unit of time.
        predators: The number or density of predators in each trial; 0 marks a control.
        replaced: Whether eaten prey were put back.
        lines: Each trial's line in the file.
        groups: Each trial's group.
        kinds: The names of the kinds of prey.
        time_unit: The name of the unit of time, if it is known.
        row_word: What messages call a row: "line" in a file, "row" in a pandas table.
        notices: What the user must be told about the reading.
        source: The name of the file.
        space_unit: The unit of area or volume, if it is not an arena.
        covariates: Each trial's value of each covariate, by its name.
        individuals: A number for the animal in each trial, if animals were named.
        means: If the table holds means, the one that each trial stands in, as (trial, kind of prey).
        mean_ids: A number that the trials of one mean share.
        lacks_error: Whether each trial stands in a mean that has no standard error.
    """

    offered: Floats
    eaten: Floats
    duration: Floats
    predators: Floats
    replaced: bool
    lines: NDArray[np.int64]
    groups: NDArray[Any]
    kinds: tuple[str, ...] = ("prey",)
    time_unit: str | None = None
    row_word: str = "line"
    notices: list[str] = field(default_factory=list)
    source: str = "the table"
    space_unit: str | None = None
    covariates: dict[str, Floats] = field(default_factory=dict)
    individuals: NDArray[np.int64] | None = None
    means: Floats | None = None
    mean_ids: NDArray[np.int64] | None = None
    lacks_error: NDArray[np.bool_] | None = None

    def __len__(self) -> int:
        return len(self.lines)

    def take(self, rows: Any) -> "Trials":
        """The trials that a mask or a list of indices picks."""
        arrays: dict[str, Any] = {
            name: values[rows] for name, values in vars(self).items() if isinstance(values, np.ndarray)
        }
        return replace(self, **arrays, covariates={name: x[rows] for name, x in self.covariates.items()})

    @property
    def reported(self) -> Floats:
        """The number eaten as the table has it: a count, or a mean."""
        return self.eaten if self.means is None else self.means

    def table_rows(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The first trial of each row of the table, and the number of trials in that row."""
        ids = np.arange(len(self)) if self.mean_ids is None else self.mean_ids
        return np.unique(ids, return_index=True, return_counts=True)[1:]

    def independent_units(self) -> NDArray[np.intp]:
        """A number from 0 for each trial, shared by those of one animal or of one mean without an error."""
        labels = np.arange(len(self))
        if self.individuals is not None:
            labels = self.individuals
        elif self.mean_ids is not None and self.lacks_error is not None:
            labels = np.where(self.lacks_error, -1 - self.mean_ids, labels)
        return np.unique(labels, return_inverse=True)[1]

    def observations(self) -> int:
        """The number of counts that were observed. A mean without an error is one."""
        present = self.offered > 0
        if self.lacks_error is None:
            return int(present.sum())
        first, _ = self.table_rows()
        return int(present[~self.lacks_error].sum() + present[first][self.lacks_error[first]].sum())
