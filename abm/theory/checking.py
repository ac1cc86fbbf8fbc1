"""`checked`, the decorator that stands between a user's call and a formula.

It reads each argument by its rule, matches pandas objects by label, and broadcasts all the arrays
to one shape. Calls from the package's own modules go straight to the formula: their input has been
checked already, they may mark an unknown with NaN, and some are made at every step of a fit.
"""

import inspect
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import wraps
from typing import Any, TypeVar, cast

import numpy as np

from abm.errors import InputError
from abm.theory.arguments import AMOUNT, Numbers, Reader, a_scenario
from abm.theory.labels import Labels

Target = TypeVar("Target", bound=Callable[..., Any])


def checked(
    *,
    over_prey: bool = False,
    case_by_case: bool = False,
    keeps_labels: bool = False,
    together: Callable[[Mapping[str, Any]], None] | None = None,
    **rules: Numbers | Reader,
) -> Callable[[Target], Target]:
    """Check the arguments of a function, or of a class's constructor.

    `rules` are by argument. The default is AMOUNT, which for a class must be a single number.
    `over_prey` says that the last axis runs over the prey. `case_by_case` says that the formula
    takes single numbers (or one row of prey), so it is called for each case in turn.
    `keeps_labels` gives the result the labels of the pandas arguments. `together` is given all the
    arguments, and raises InputError if they do not go with each other.
    """

    def decorate(target: Any) -> Any:
        is_class = inspect.isclass(target)
        formula = target.__init__ if is_class else target
        signature = inspect.signature(formula)
        if unknown := rules.keys() - signature.parameters.keys():
            raise TypeError(f"{target.__name__} has no argument {unknown}")
        all_rules: dict[str, Any] = dict.fromkeys(signature.parameters, AMOUNT.single if is_class else AMOUNT)
        all_rules |= {"self": None, "cls": None, "scenario": a_scenario} | rules
        call = _Call(formula, signature, all_rules, over_prey, case_by_case, keeps_labels, together)

        @wraps(formula)
        def guarded(*arguments: Any, **keywords: Any) -> Any:
            if sys._getframe(1).f_globals.get("__name__", "").startswith("abm."):
                return formula(*arguments, **keywords)
            return call.make(arguments, keywords)

        if is_class:
            target.__init__ = guarded
            return target
        return guarded

    return cast(Callable[[Target], Target], decorate)


@dataclass(frozen=True)
class _Call:
    formula: Callable[..., Any]
    signature: inspect.Signature
    rules: Mapping[str, Any]
    over_prey: bool
    case_by_case: bool
    keeps_labels: bool
    together: Callable[[Mapping[str, Any]], None] | None

    def make(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        bound = self.signature.bind(*arguments, **keywords)
        bound.apply_defaults()
        labels, arrays, settings = Labels(), {}, {}
        for name, value in bound.arguments.items():
            rule = self.rules[name]
            if rule is None or (value is None and self.signature.parameters[name].default is None):
                settings[name] = value
            elif isinstance(rule, Numbers):
                arrays[name] = labels.match(name, value, rule.read(name, value), rule.layout)
            else:
                settings[name] = rule(name, value)
        if not arrays:
            return self.formula(**settings)
        shape = self._common_shape(arrays)
        arrays = {name: self._spread(name, array, shape) for name, array in arrays.items()}
        if self.together:
            self.together(arrays | settings)
        with np.errstate(divide="ignore", invalid="ignore"):
            if self.case_by_case:
                result = self._each_case(arrays, settings, shape)
            else:
                result = self.formula(**arrays, **settings)
        self._refuse_undefined(result, arrays)
        return labels.attach(result) if self.keeps_labels else result

    def _common_shape(self, arrays: Mapping[str, Any]) -> tuple[int, ...]:
        shape: tuple[int, ...] = (1,) if self.over_prey else ()
        earlier: list[str] = []
        for name, array in arrays.items():
            own = _shape_among_others(name, array.shape, self.rules[name].layout)
            try:
                shape = np.broadcast_shapes(shape, own)
            except ValueError:
                raise InputError(
                    f"{name} has the shape {array.shape}, which does not fit {' and '.join(earlier)}."
                ) from None
            if array.ndim:
                earlier.append(f"{name}'s {array.shape}")
        return shape

    def _spread(self, name: str, array: Any, shape: tuple[int, ...]) -> Any:
        layout = self.rules[name].layout
        if layout == "square" and array.shape[-1] != shape[-1]:
            raise InputError(f"{name} must have a row and a column for each of the {shape[-1]} prey.")
        shapes = {
            "each": shape,
            "common": (*shape[:-1], 1),
            "rows": shape[:-1],
            "square": shape + shape[-1:],
        }
        return np.broadcast_to(array, shapes[layout])

    def _each_case(self, arrays: Mapping[str, Any], settings: dict[str, Any], shape: tuple[int, ...]) -> Any:
        cases = shape[:-1] if self.over_prey else shape
        if 0 in cases:
            raise InputError(f"{', '.join(arrays)}: one of them is empty.")
        results = []
        for case in np.ndindex(cases):
            values = {name: array[case] for name, array in arrays.items()}
            for name, value in values.items():
                if not self.over_prey or self.rules[name].layout == "common":
                    values[name] = self.rules[name].plain(value.item())
            results.append(self.formula(**values, **settings))
        if not cases:
            return results[0]
        if isinstance(results[0], tuple):
            return tuple(_stacked(parts, cases) for parts in zip(*results, strict=True))
        return _stacked(results, cases)

    def _refuse_undefined(self, result: Any, arrays: Mapping[str, Any]) -> None:
        """Values that are each allowed can still make 0/0 together."""
        if any(self.rules[name].allows_nan for name in arrays):
            return
        parts = result if isinstance(result, tuple) else (result,)
        if any(np.isnan(part).any() for part in parts):
            suspects = [name for name, array in arrays.items() if ((array == 0) | np.isinf(array)).any()]
            raise InputError(
                f"{self.formula.__name__} is undefined at these values of {', '.join(suspects or arrays)}."
            )


def _shape_among_others(name: str, shape: tuple[int, ...], layout: str) -> tuple[int, ...]:
    if layout == "common" and shape[-1:] not in ((), (1,)):
        raise InputError(
            f"{name} is the same for all prey, so it must be a single number, or a column "
            "such as [[0.1], [0.2]] with a number for each row."
        )
    if layout == "square":
        if len(shape) < 2 or shape[-1] != shape[-2]:
            raise InputError(f"{name} has the shape {shape}, but needs a row and a column for each prey.")
        return shape[:-1]
    if layout == "rows":
        return (*shape, 1)
    return shape


def _stacked(results: Any, cases: tuple[int, ...]) -> Any:
    return np.reshape(results, cases + np.shape(results[0]))
