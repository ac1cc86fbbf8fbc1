"""Translates arithmetic, comparisons and the standard functions, with the results that Python gives."""

import ast
import math
from functools import reduce
from typing import Any

from abm.translation.layout import Layout
from abm.translation.values import (
    BOOL,
    FLOAT,
    INT,
    NUMBER,
    WHOLE,
    Constant,
    Kinds,
    Meaning,
    Refusal,
    Table,
    Value,
    as_index,
    as_number,
    as_truth,
    from_truth,
)

ARITHMETIC = {
    ast.Add: "({} + {})",
    ast.Sub: "({} - {})",
    ast.Mult: "({} * {})",
    ast.Div: "({} / divisor({}))",
    ast.FloorDiv: "({} // divisor({}))",
    ast.Mod: "({} % divisor({}))",
    ast.Pow: "finite(math.pow({}, {}))",
}
ORDER = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}

# Python and compiled code both leave these to the C library. Python raises if the result is not finite.
REAL_FUNCTIONS = ("exp", "expm1", "log", "log10", "log1p", "sqrt", "sin", "cos", "tan", "tanh", "atan")
OF_ONE_NUMBER: dict[Any, Value] = {
    **{getattr(math, name): Value(f"finite(math.{name}({{}}))", FLOAT) for name in REAL_FUNCTIONS},
    **{test: from_truth(f"math.{test.__name__}({{}})") for test in (math.isnan, math.isinf, math.isfinite)},
    math.fabs: Value("abs({})", FLOAT),
    math.floor: Value("float(math.floor(exact({})))", INT),
    math.ceil: Value("float(math.ceil(exact({})))", INT),
    int: Value("float(int(exact({})))", INT),
    round: Value("float(round(exact({})))", INT),
    float: Value("{}", FLOAT),
}


def calculated(layout: Layout, operator: ast.operator, left: Value, right: Value) -> Value:
    if type(operator) not in ARITHMETIC:
        raise Refusal("the supported operators are + - * / // % and **")
    code = ARITHMETIC[type(operator)].format(as_number(left), as_number(right))
    if left.kinds & right.kinds & BOOL and layout.knowledge.has_numpy_numbers:
        raise Refusal("NumPy adds truth values in its own way (make its numbers plain with float())")
    kinds = (left.kinds | right.kinds) & FLOAT
    if isinstance(operator, ast.Div):
        return Value(code, FLOAT)
    if left.kinds & WHOLE and right.kinds & WHOLE:
        return Value(
            f"exact_or_endless({code})", kinds | INT | (FLOAT if isinstance(operator, ast.Pow) else INT)
        )
    return Value(code, kinds)


def kinds_as_number(value: Value) -> Kinds:
    """Those of `-value` and `abs(value)`."""
    return value.kinds & FLOAT | (INT if value.kinds & WHOLE else frozenset())


def compared(operator: ast.cmpop, left: Value, right: Value) -> str:
    if type(operator) in ORDER:
        return f"{as_number(left)} {ORDER[type(operator)]} {as_number(right)}"
    is_numeric = left.kinds | right.kinds <= NUMBER
    test = f"{left.code} == {right.code}" if is_numeric else f"is_equal({left.code}, {right.code})"
    return test if isinstance(operator, ast.Eq) else f"not ({test})"


def contains(table: Table, item: Value) -> str:
    if table.keys is None:
        return f"find({table.array}, {table.start}, {table.length}, {item.code}) >= 0"
    return f"is_set({_entry_or_unset(table, item)})"


def index_of(table: Table, key: Value) -> str:
    """Code for where `table[key]` is in its array."""
    if table.keys is None:
        return f"{table.start} + position({as_index(key)}, {table.length})"
    return f"{table.start} + found(find(constants, {table.keys}, {table.length}, {key.code}))"


def entry_or_default(table: Table, key: Value, default: Value) -> Value:
    if table.field and "(world, agent, argument" in default.code:
        raise Refusal("the default of get() cannot call a method, which might change the dict")
    return Value(f"set_or({_entry_or_unset(table, key)}, {default.code})", table.kinds | default.kinds)


def _entry_or_unset(table: Table, key: Value) -> str:
    return f"entry({table.array}, {table.start}, find(constants, {table.keys}, {table.length}, {key.code}))"


def standard_call(layout: Layout, function: Any, arguments: list[Meaning]) -> Meaning | None:
    """A call of a built-in or `math` function, or None if it is not one that is compiled."""
    match arguments:
        case [Constant(str(text))] if function is float and text.lstrip("+-") in ("inf", "nan"):
            return Constant(float(text))
        case [container] if function is len:
            table = layout.table(container)
            return None if table.field and table.keys is not None else Constant(table.length)
    if not any(function is known for known in (*OF_ONE_NUMBER, bool, abs, min, max, math.pow)):
        return None
    if function in (min, max) and len(arguments) < 2:
        return None
    match [layout.value(argument) for argument in arguments]:
        case [value] if function is bool:
            return from_truth(as_truth(value))
        case [value] if function is abs:
            return Value(f"abs({as_number(value)})", kinds_as_number(value))
        case [value] if function in OF_ONE_NUMBER:
            return Value(OF_ONE_NUMBER[function].code.format(as_number(value)), OF_ONE_NUMBER[function].kinds)
        case [base, power] if function is math.pow:
            return Value(ARITHMETIC[ast.Pow].format(as_number(base), as_number(power)), FLOAT)
        case values if function in (min, max):
            name = "lesser" if function is min else "greater"
            code = reduce(lambda first, second: f"{name}({first}, {second})", map(as_number, values))
            return Value(code, NUMBER & frozenset[type]().union(*(value.kinds for value in values)))
    return None
