"""Translates calls. Each of the user's functions becomes one for each way in which it is called."""

import ast
import inspect
import re
from collections.abc import Hashable
from pathlib import Path
from types import FunctionType
from typing import Any

from abm.simulation.agent import Predator
from abm.simulation.predator import STEP_NUMBERS, STEPS
from abm.translation import operations
from abm.translation.attributes import FOREIGN_RANDOM
from abm.translation.layout import Layout
from abm.translation.sources import definition_of
from abm.translation.statements import Function
from abm.translation.values import (
    BOOL,
    FLOAT,
    INT,
    NOTHING,
    Animal,
    Constant,
    Given,
    Meaning,
    Method,
    NoField,
    Packed,
    Refusal,
    Table,
    Value,
    as_number,
    from_truth,
)

BUILT_IN_STEPS = {vars(Predator)[name]: name for name in STEPS}
LIBRARIES = ("abm", "mesa", "numpy", "pandas", "scipy", "statistics")


class Calls:
    """One pass over all the functions that the overridden steps reach."""

    def __init__(self, layout: Layout, names: dict[Hashable, str]) -> None:
        self.layout, self._names = layout, names  # which last from pass to pass
        self.functions: dict[str, list[str]] = {}  # their lines
        self.places: list[str] = []  # of each statement, for messages
        self.refusal: Refusal | None = None  # the first
        self.is_unconditional: list[bool] = []  # for each statement under way that is only a call
        self.has_joined = False  # whether Predator.__init__ is surely called
        self._remaking: set[str] = set()  # the functions that may make a list or dict
        self._under_way: list[FunctionType] = []

    def place(self, function: FunctionType, node: ast.stmt | ast.expr) -> str:
        code, text = function.__code__, ast.unparse(node).partition("\n")[0]
        name = code.co_qualname.rpartition("<locals>.")[2]
        text = text if len(text) <= 70 else f"{text[:67]}..."
        return f"{name}, line {node.lineno} of {Path(code.co_filename).name} (`{text}`)"

    def mark(self, place: str) -> str:
        """A statement that notes where the code is, in case it has to stop."""
        self.places.append(place)
        return f"world.own_line = {len(self.places) - 1}"

    def refuse(self, refusal: Refusal, place: str) -> None:
        refusal.place = place
        if not self.refusal or (isinstance(self.refusal, NoField) and not isinstance(refusal, NoField)):
            self.refusal = refusal

    def check_keeps_tables(self, code: str) -> None:
        """A list or dict is made anew in its old place, where Python would go on with the old one."""
        if self._remaking.intersection(re.findall(r"function_\d+", code)):
            raise Refusal("a method that makes a list or dict cannot be called while an entry is looked up")

    def call(self, callee: Meaning, arguments: list[Meaning], keywords: dict[str, Meaning]) -> Meaning:
        if isinstance(callee, Method):
            function, arguments = callee.function, [callee.owner, *arguments]
        elif isinstance(callee, Constant):
            function = callee.value
        else:
            raise Refusal("only a function or a method can be called")
        match arguments:
            case [Table() as table, key, *default] if (
                isinstance(function, str) and len(default) < 2 and not keywords
            ):
                values = [*map(self.layout.value, (key, *(default or [Constant(None)])))]
                self.check_keeps_tables(values[0].code)
                return operations.entry_or_default(table, *values)
            case [Animal(subclass)] if function is type:
                return Constant(subclass)
        if not keywords and (result := operations.standard_call(self.layout, function, arguments)):
            return result
        if not isinstance(function, FunctionType):
            raise _not_compiled(function)
        signature = inspect.signature(function, follow_wrapped=False)
        try:
            given = signature.bind(*arguments, **keywords).arguments
        except TypeError as error:
            raise Refusal(f"the arguments do not fit {function.__name__}(): {error}") from None
        if function.__globals__.get("__name__", "").partition(".")[0] in LIBRARIES:
            return self._call_of_engine(function, list(given.values()))
        for name, parameter in signature.parameters.items():
            if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
                items = given.get(name, ())
                if not all(isinstance(item, Animal | Given) for item in items):
                    raise Refusal(f"{function.__name__}() must name each argument that is a number or text")
                given[name] = Packed(tuple(items))
            given.setdefault(name, Constant(parameter.default))
        order = {id(argument): number for number, argument in enumerate([*arguments, *keywords.values()])}
        return self._call_of_user(
            function, dict(sorted(given.items(), key=lambda item: order.get(id(item[1]), -1)))
        )

    def _call_of_user(self, function: FunctionType, given: dict[str, Meaning]) -> Value:
        if function in self._under_way:
            raise Refusal("a function that calls itself is not supported")
        if any(isinstance(meaning, Table) for meaning in given.values()):
            raise Refusal("a field that is a list or dict cannot be passed to a function")
        values = {
            name: self.layout.value(meaning)
            for name, meaning in given.items()
            if isinstance(meaning, Value) or getattr(meaning, "is_plain", False)
        }
        fixed = {name: meaning for name, meaning in given.items() if name not in values}
        key = function, tuple(values), tuple((name, _identity(meaning)) for name, meaning in fixed.items())
        name = self._names.setdefault(key, f"function_{len(self._names)}")
        for parameter, value in values.items():
            self.layout.knowledge.learn((name, parameter), value.kinds)
        if name not in self.functions:
            definition = definition_of(function)
            self._under_way.append(function)
            self.functions[name] = Function(self, function, name, fixed).translated(definition, list(values))
            self._under_way.pop()
            text = "\n".join(self.functions[name])
            if "clear(" in text or self._remaking.intersection(re.findall(r"function_\d+", text)):
                self._remaking.add(name)
        codes = ", ".join(["world, agent, argument", *(value.code for value in values.values())])
        return Value(f"{name}({codes})", self.layout.knowledge.kinds_of(name))

    def _call_of_engine(self, function: FunctionType, arguments: list[Meaning]) -> Meaning:
        match arguments:
            case [Given.WORLD] if function.__name__ in ("uniform", "exponential", "normal"):
                return Value(f"world.{function.__name__}()", FLOAT)
            case [Given.WORLD, probability] if function.__name__ == "chance":
                return from_truth(f"world.chance({as_number(self.layout.value(probability))})")
            case [Animal() as animal, *name] if function is Predator.prey_in_patch:
                text = self.layout.value(name[0] if name else Constant(None)).code
                count = f"readings.prey_in_patch({animal.row}, world, species_named(world, {text}))"
                return Value(f"float({count})", INT)
            case [Animal(is_parent=False), Given.MODEL, *others] if function is Predator.__init__:
                if any(isinstance(other, Value) and "(world, agent" in other.code for other in others):
                    raise Refusal("super().__init__ is supported only with plain arguments")
                if self.has_joined or not all(self.is_unconditional):
                    raise Refusal("super().__init__ must be called once, and outside any `if` or loop")
                self.has_joined = True
                return Constant(None)
            case [Animal() as animal, Given.WORLD, *rest] if function in BUILT_IN_STEPS:
                return self._built_in_step(BUILT_IN_STEPS[function], animal, rest)
        raise _not_compiled(function)

    def _built_in_step(self, step: str, animal: Animal, rest: list[Meaning]) -> Meaning:
        if step in ("on_birth", "on_death"):
            if any(isinstance(other, Value) and not other.code.startswith("defined(v_") for other in rest):
                raise Refusal(f"super().{step} is supported only with the arguments that it was given")
            return Constant(None)
        if rest not in ([], [Given.LINK]):
            raise Refusal(f"super().{step} needs the `link` that was given")
        call = f"built_in(world, {animal.row}, {STEP_NUMBERS[step]}, {'argument' if rest else 0})"
        if step == "finish_meal":
            return Value(f"nothing({call})", NOTHING)
        return Value(call, FLOAT if step.startswith("time_to") else BOOL)


def _identity(meaning: Meaning) -> Any:
    """A literal list or dict is a new object in each pass, and so it is known by its contents."""
    if isinstance(meaning, Constant):
        value = meaning.value
        if type(value) in (tuple, dict, set):
            parts = value.items() if type(value) is dict else value
            return type(value), tuple(_identity(Constant(part)) for part in parts)
        return repr(value) if meaning.is_plain else id(value)
    if isinstance(meaning, Method):
        return meaning.function, _identity(meaning.owner)
    return meaning


def _not_compiled(function: Any) -> Refusal:
    name = getattr(function, "__name__", type(function).__name__)
    homes = [
        str(getattr(part, "__module__", "")) for part in (function, type(getattr(function, "__self__", 0)))
    ]
    if any(home.startswith(("random", "_random", "numpy.random")) for home in homes):
        return Refusal(FOREIGN_RANDOM)
    if type(function).__module__.startswith("numpy") or homes[0].startswith("numpy"):
        return Refusal(f"NumPy's {name}() can differ in the last digit when compiled (use `math`)")
    if isinstance(function, type) and issubclass(function, Predator):
        return Refusal("making an agent needs the Mesa model")
    if homes[0].startswith(("mesa", "abm.simulation.agent")):
        return Refusal(f"{name}() needs the Mesa model")
    return Refusal(f"{name}(), with these arguments, is not among the supported functions")
