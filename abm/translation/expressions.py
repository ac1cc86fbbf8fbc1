"""Translates the expressions of one function. The code keeps Python's order of evaluation."""

from __future__ import annotations

import ast
import builtins
from collections import ChainMap
from types import FunctionType
from typing import TYPE_CHECKING, Any

from abm.translation import attributes, operations
from abm.translation.values import (
    Animal,
    Constant,
    Meaning,
    Method,
    Packed,
    Refusal,
    Super,
    Value,
    as_number,
    as_truth,
    from_truth,
)

if TYPE_CHECKING:
    from abm.translation.calls import Calls

KEPT = "constants[0]"  # what `keep` was last given. It stands in for `:=`, which Numba can get wrong
UNSUPPORTED = {
    **dict.fromkeys((ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp), "a comprehension"),
    ast.JoinedStr: "an f-string",
    ast.Lambda: "a function inside a method",
    ast.Slice: "a slice",
}


class Expressions:
    """`fixed` holds the local names that stand for one object throughout, such as `self` and `link`."""

    def __init__(self, calls: Calls, function: FunctionType, name: str, fixed: dict[str, Meaning]) -> None:
        self.calls, self.layout, self.knowledge = calls, calls.layout, calls.layout.knowledge
        self.function, self.name, self.fixed = function, name, fixed

    def value(self, node: ast.expr) -> Value:
        return self.layout.value(self.meaning(node))

    def test(self, node: ast.expr) -> str:
        """Code for whether the expression is true."""
        match node:
            case ast.BoolOp(operator, parts):
                word = " and " if isinstance(operator, ast.And) else " or "
                return f"({word.join(self.test(part) for part in parts)})"
            case ast.UnaryOp(ast.Not(), operand):
                return f"(not {self.test(operand)})"
            case ast.Compare():
                return self._comparison(node)
        meaning = self.meaning(node)
        if isinstance(meaning, Animal) and meaning.is_parent:
            return "(argument >= 0)"
        return as_truth(self.layout.value(meaning))

    def meaning(self, node: ast.expr) -> Meaning:
        match node:
            case ast.Constant(literal):
                return Constant(literal)
            case ast.Name(name):
                return self._named(self.mangled(name))
            case ast.Attribute(owner, name):
                return self._attribute(self.meaning(owner), self.mangled(name))
            case ast.Subscript(owner, key):
                return self._entry(self.meaning(owner), self.meaning(key))
            case ast.Call():
                return self._call(node)
            case ast.BinOp(left, operator, right):
                return operations.calculated(self.layout, operator, self.value(left), self.value(right))
            case ast.Compare() | ast.UnaryOp(ast.Not()):
                return from_truth(self.test(node))
            case ast.UnaryOp(ast.USub(), ast.Constant(int(number) | float(number))):
                return Constant(-number)
            case ast.UnaryOp(ast.USub(), operand):
                value = self.value(operand)
                return Value(f"(-{as_number(value)})", operations.kinds_as_number(value))
            case ast.BoolOp(operator, parts):
                return self._first_that_decides(isinstance(operator, ast.Or), [*map(self.value, parts)])
            case ast.IfExp(test, if_true, if_false):
                condition, first, second = self.test(test), self.value(if_true), self.value(if_false)
                return Value(f"({first.code} if {condition} else {second.code})", first.kinds | second.kinds)
            case ast.Tuple(items) | ast.List(items):
                return Constant(tuple(self.constant(item) for item in items))
            case ast.Set(items):
                return Constant({self.plain_constant(item) for item in items})
            case ast.Dict(keys, entries):
                return Constant(
                    dict(zip(map(self.plain_constant, keys), map(self.constant, entries), strict=True))
                )
        raise Refusal(f"{UNSUPPORTED.get(type(node), 'this kind of expression')} is not supported")

    def constant(self, node: ast.expr | None) -> Any:
        meaning = node and self.meaning(node)
        if not isinstance(meaning, Constant):
            raise Refusal("a list or dict must be a field, or else hold only constants")
        return meaning.value

    def plain_constant(self, node: ast.expr | None) -> Any:
        value = self.constant(node)
        self.layout.store([value])  # which refuses any other
        return value

    def mangled(self, name: str) -> str:
        """Inside a class, Python reads `__name` as `_Class__name`."""
        if not name.startswith("__") or name.endswith("__"):
            return name
        scopes = self.function.__code__.co_qualname.split(".")
        classes = [scope for scope, inner in zip(scopes, scopes[1:]) if "<locals>" not in (scope, inner)]  # noqa: B905, RUF007
        prefix = classes[-1].lstrip("_") if classes else ""
        return f"_{prefix}{name}" if prefix else name

    def _named(self, name: str) -> Meaning:
        function, code = self.function, self.function.__code__
        if name in self.fixed:
            return self.fixed[name]
        if name in code.co_varnames + code.co_cellvars:
            return Value(f"defined(v_{name})", self.knowledge.kinds_of((self.name, name)))
        try:
            if name in code.co_freevars:
                return Constant((function.__closure__ or ())[code.co_freevars.index(name)].cell_contents)
            return Constant(ChainMap(function.__globals__, vars(builtins))[name])
        except (KeyError, ValueError):
            raise Refusal(f"`{name}` is not defined") from None

    def _attribute(self, owner: Meaning, name: str) -> Meaning:
        if isinstance(owner, Animal) and name == "__class__":
            return Constant(owner.subclass)
        found = attributes.read(self.layout, owner, name)
        if isinstance(found, property):
            return self.calls.call(
                Method(found.fget, owner.animal if isinstance(owner, Super) else owner), [], {}
            )
        return found

    def _entry(self, owner: Meaning, key: Meaning) -> Meaning:
        container = owner.value if isinstance(owner, Constant) else None
        if isinstance(container, set | frozenset):
            raise Refusal("a set has no entries to pick")
        if type(container) in (dict, list, tuple) and isinstance(key, Constant) and key.is_plain:
            try:
                return Constant(container[key.value])  # type: ignore[index]
            except (LookupError, TypeError):
                raise Refusal(f"there is no entry {key.value!r}") from None
        table = self.layout.table(owner)
        index = operations.index_of(table, self.layout.value(key))
        self.calls.check_keeps_tables(index)
        return Value(f"defined({table.array}[{index}])", table.kinds)

    def _first_that_decides(self, decider: bool, values: list[Value]) -> Value:
        """`a or b` gives `a` if that is true, and `a and b` gives it if it is false."""
        if len(values) == 1:
            return values[0]
        first, rest = values[0], self._first_that_decides(decider, values[1:])
        is_true = as_truth(Value(f"keep(constants, {first.code})", first.kinds))
        decides = is_true if decider else f"not {is_true}"
        return Value(f"({KEPT} if {decides} else {rest.code})", first.kinds | rest.kinds)

    def _comparison(self, node: ast.Compare) -> str:
        tests, left = [], self.meaning(node.left)
        for operator, part in zip(node.ops, node.comparators, strict=True):
            right = following = self.meaning(part)
            if isinstance(right, Value) and part is not node.comparators[-1]:  # a < b < c works b out once
                following = Value(KEPT, right.kinds)
                right = Value(f"keep(constants, {right.code})", right.kinds)
            tests.append(f"({self._compared(operator, left, right)})")
            left = following
        return f"({' and '.join(tests)})"

    def _compared(self, operator: ast.cmpop, left: Meaning, right: Meaning) -> str:
        is_with_none = isinstance(right, Constant) and right.value is None
        if isinstance(operator, ast.Is | ast.IsNot):
            if not is_with_none:
                raise Refusal("`is` is supported only in `is None` and `is not None`")
            operator = ast.Eq() if isinstance(operator, ast.Is) else ast.NotEq()
        if (
            is_with_none
            and isinstance(left, Animal)
            and left.is_parent
            and isinstance(operator, ast.Eq | ast.NotEq)
        ):
            return "argument < 0" if isinstance(operator, ast.Eq) else "argument >= 0"
        if isinstance(operator, ast.In | ast.NotIn):
            test = operations.contains(self.layout.table(right), self.layout.value(left))
            return test if isinstance(operator, ast.In) else f"not ({test})"
        return operations.compared(operator, self.layout.value(left), self.layout.value(right))

    def _call(self, node: ast.Call) -> Meaning:
        callee = self.meaning(node.func)
        if isinstance(callee, Constant) and callee.value is print:
            raise Refusal("printing is a side effect")
        arguments: list[Meaning] = []
        for argument in node.args:
            arguments += (
                self._unpacked(argument.value)
                if isinstance(argument, ast.Starred)
                else [self.meaning(argument)]
            )
        keywords = {}
        for keyword in node.keywords:
            if keyword.arg:
                keywords[keyword.arg] = self.meaning(keyword.value)
            else:
                self._unpacked(keyword.value)
        if isinstance(callee, Constant) and callee.value is super:
            code = self.function.__code__
            match arguments or [self._named("__class__"), *map(self._named, code.co_varnames[:1])]:
                case [Constant(after), Animal() as animal] if after in animal.subclass.__mro__:
                    return Super(animal, after)
        return self.calls.call(callee, arguments, keywords)

    def _unpacked(self, node: ast.expr) -> tuple[Meaning, ...]:
        packed = self.meaning(node)
        if not isinstance(packed, Packed):
            raise Refusal("* and ** are supported only to pass a function's own arguments on")
        return packed.items
