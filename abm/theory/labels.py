"""Matching the pandas arguments of one call by their labels."""

import sys
from typing import Any

import numpy as np

from abm.errors import InputError


class Labels:
    """The labels along each axis, counted from the last, of the first argument that has any there."""

    def __init__(self) -> None:
        self.pandas: Any = sys.modules.get("pandas")  # if it is not loaded, no argument can come from it
        self.by_axis: dict[int, tuple[str, Any]] = {}

    def match(self, name: str, value: Any, array: Any, layout: str) -> Any:
        """The array that was read from `value`, in the order of the labels seen so far."""
        if self.pandas is None or not isinstance(value, self.pandas.Series | self.pandas.DataFrame):
            return array
        for own_axis, labels in enumerate(reversed(value.axes)):
            if layout == "common" and own_axis == 0:
                continue  # its one column stands for all the prey
            axis = {"rows": own_axis + 1, "square": 0}.get(layout, own_axis)
            owner, order = self.by_axis.setdefault(axis, (name, labels))
            if labels.equals(order):
                continue
            if len(labels) == len(order) and labels.is_unique and set(labels) == set(order):
                array = np.take(array, labels.get_indexer(order), axis=-1 - own_axis)
            elif len(labels) != len(order) or not (_is_unlabelled(labels) or _is_unlabelled(order)):
                raise InputError(
                    f"{name} has the labels {list(labels[:6])}, which do not match {owner}'s "
                    f"{list(order[:6])}. Give them the same labels, or use .to_numpy() to match by position."
                )
            elif _is_unlabelled(order):
                self.by_axis[axis] = name, labels
        return array

    def attach(self, result: Any) -> Any:
        """The result as a Series or a DataFrame, if the arguments were such and it has their shape."""
        axes = [labels for _, (_, labels) in sorted(self.by_axis.items(), reverse=True)]
        if not axes or np.shape(result) != tuple(map(len, axes)):
            return result
        if len(axes) == 1:
            return self.pandas.Series(result, *axes)
        return self.pandas.DataFrame(result, *axes)


def _is_unlabelled(labels: Any) -> bool:
    """Whether these are only the numbers 0, 1, 2… that pandas gives by default."""
    return list(labels) == list(range(len(labels)))
