"""Translates the statements of one function."""

from __future__ import annotations

import ast
from itertools import count
from typing import Any

from abm.translation import attributes, operations
from abm.translation.expressions import Expressions
from abm.translation.layout import MAX_FIELDS
from abm.translation.sources import Definition
from abm.translation.values import (
    INT,
    Animal,
    Constant,
    Refusal,
    Table,
    Value,
    as_index,
)

UNSUPPORTED: dict[type, str] = {
    **dict.fromkeys((ast.Global, ast.Nonlocal), "changing a variable outside the method"),
    **dict.fromkeys((ast.Import, ast.ImportFrom), "an import inside a method"),
    ast.FunctionDef: "a function inside a method",
    **{kind: f"`{word}`" for kind, word in ((ast.Try, "try"), (ast.With, "with"), (ast.Match, "match"))},
}


class Function(Expressions):
    """Writes `def NAME(world, agent, argument, ...)`, with the `parameters` that are not fixed."""

    def translated(self, definition: Definition, parameters: list[str]) -> list[str]:
        if isinstance(definition, ast.Lambda):
            self.body: list[ast.stmt] = [ast.copy_location(ast.Return(definition.body), definition)]
        else:
            self.body = definition.body
        self._stores = [
            self.mangled(node.id)
            for node in ast.walk(definition)
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
        ]
        self._parameters, self._temporaries = parameters, count()
        lines = [
            "constants, fields, caller, turns = world.own_constants, world.own_fields, world.own_line, 0",
            *(
                f"v_{name} = from_bits(UNSET)"
                for name in dict.fromkeys(self._stores)
                if name not in parameters
            ),
            *self._block(self.body),
        ]
        if not _always_ends(self.body):
            lines += self._return(self.layout.value(Constant(None)))
        signature = ", ".join(["world, agent, argument", *(f"v_{name}" for name in parameters)])
        return [f"def {self.name}({signature}):", *_indented(lines)]

    def _block(self, statements: list[ast.stmt]) -> list[str]:
        """A refusal may be for want of what a later statement tells, so the pass goes on."""
        lines = []
        for statement in statements:
            try:
                lines += [self._mark(statement), *self._statement(statement)]
            except Refusal as refusal:
                self.calls.refuse(refusal, self.calls.place(self.function, statement))
        return lines or ["pass"]

    def _temporary(self) -> str:
        return f"t{next(self._temporaries)}"

    def _mark(self, statement: ast.stmt) -> str:
        return self.calls.mark(self.calls.place(self.function, statement))

    def _statement(self, node: ast.stmt) -> list[str]:
        match node:
            case ast.Pass() | ast.Expr(ast.Constant()) | ast.AnnAssign(value=None):
                return []
            case ast.Break() | ast.Continue():
                return [ast.unparse(node)]
            case ast.Expr(expression):
                self.calls.is_unconditional.append(node in self.body)
                try:
                    return [self.value(expression).code]
                finally:
                    self.calls.is_unconditional.pop()
            case ast.Return(expression):
                return self._return(self.value(expression or ast.Constant(None)))
            case ast.Raise():
                return ["fail()"]  # Python then repeats the run, and raises the error itself
            case ast.Assert(test):
                return [f"if not {self.test(test)}:", "    fail()"] if __debug__ else []
            case ast.If(test, body, otherwise):
                heading = f"if {self.test(test)}:"
                return [heading, *_indented(self._block(body)), "else:", *_indented(self._block(otherwise))]
            case ast.While(test, body, []):
                check = [self._mark(node), f"if not {self.test(test)}:", "    break"]
                return self._loop("while True:", check, body)
            case ast.For(ast.Name() as target, items, body, []):
                heading, item = self._items(items)
                return self._loop(heading, self._set(target, item), body)
            case ast.Assign([target], expression) | ast.AnnAssign(target, _, ast.expr() as expression):
                return self._assignment(node, target, expression)
            case ast.Assign(targets, expression):
                lines, value = self._kept(self.value(expression))
                return lines + [line for target in targets for line in self._set(target, value)]
            case ast.AugAssign(target, operator, expression):
                return self._update(target, operator, expression)
        raise Refusal(f"{UNSUPPORTED.get(type(node), 'this kind of statement')} is not supported")

    def _return(self, value: Value) -> list[str]:
        self.knowledge.learn(self.name, value.kinds)
        return [f"result = {value.code}", "world.own_line = caller", "return result"]

    def _kept(self, value: Value) -> tuple[list[str], Value]:
        name = self._temporary()
        return [f"{name} = {value.code}"], Value(name, value.kinds)

    def _loop(self, heading: str, start: list[str], body: list[ast.stmt]) -> list[str]:
        return [heading, *_indented(["turns = next_turn(turns)", *start, *self._block(body)])]

    def _items(self, node: ast.expr) -> tuple[str, Value]:
        """The heading of a `for` loop, and its item."""
        counter = self._temporary()
        if isinstance(node, ast.Call) and getattr(self.meaning(node.func), "value", None) is range:
            if node.keywords or not 1 <= len(node.args) <= 3:
                raise Refusal("range() takes one to three numbers")
            bounds = ", ".join(as_index(self.value(bound)) for bound in node.args)
            return f"for {counter} in range({bounds}):", Value(f"float({counter})", INT)
        items = self.meaning(node)
        if not isinstance(items, Constant) or isinstance(items.value, set | frozenset):
            raise Refusal("a `for` loop must run over a range, or over a constant list or dict")
        table = self.layout.table(Constant(list(items.value)) if type(items.value) is dict else items)
        return f"for {counter} in range({table.length}):", Value(
            f"constants[{table.start} + {counter}]", table.kinds
        )

    def _assignment(self, node: ast.stmt, target: ast.expr, expression: ast.expr) -> list[str]:
        match target, expression:
            case ast.Tuple(targets), ast.Tuple(parts) if len(targets) == len(parts):
                kept = [self._kept(self.value(part)) for part in parts]
                stores = [self._set(target, value) for target, (_, value) in zip(targets, kept, strict=True)]
                return [line for lines in [lines for lines, _ in kept] + stores for line in lines]
            case ast.Attribute(), ast.List() | ast.Dict() | ast.BinOp(ast.List(), ast.Mult()):
                return self._new_table(target, expression)  # type: ignore[arg-type]
            case ast.Attribute(owner, name), _:  # first, since the expression may read the field
                attributes.field_to_set(self.layout, self.meaning(owner), self.mangled(name), None)
        meaning = self.meaning(expression)
        is_object = not isinstance(meaning, Value | Table) and not getattr(meaning, "is_plain", False)
        if is_object and isinstance(target, ast.Name) and node in self.body:
            name = self.mangled(target.id)
            if self._stores.count(name) == 1 and name not in [*self._parameters, *self.fixed]:
                self.fixed[name] = meaning
                return []
        return self._set(target, self.layout.value(meaning))

    def _set(self, target: ast.expr, value: Value) -> list[str]:
        match target:
            case ast.Name(name) if self.mangled(name) not in self.fixed:
                self.knowledge.learn((self.name, self.mangled(name)), value.kinds)
                return [f"v_{self.mangled(name)} = {value.code}"]
            case ast.Attribute(owner_node, name):
                owner: Any = self.meaning(owner_node)
                index = attributes.field_to_set(self.layout, owner, self.mangled(name), None)
                self.knowledge.learn((owner.subclass, self.mangled(name)), value.kinds)
                return [f"fields[{index}] = {value.code}"]
            case ast.Subscript():
                table, index = self._entry_to_set(target)
                self.knowledge.learn(table.field, value.kinds)
                return [f"fields[{index}] = {value.code}"]
        raise Refusal("only a variable that holds a number or text, a field, or an entry of one can be set")

    def _entry_to_set(self, target: ast.Subscript) -> tuple[Table, str]:
        table, key = self.meaning(target.value), self.meaning(target.slice)
        if not isinstance(table, Table):
            raise Refusal("it changes a list or dict that is not the individual's own field")
        index = operations.index_of(table, self.layout.value(key))
        self.calls.check_keeps_tables(index)
        if table.keys is not None and isinstance(key, Constant):
            self.knowledge.learn_keys(table.field, [key.value])
        return table, index

    def _update(self, target: ast.expr, operator: ast.operator, expression: ast.expr) -> list[str]:
        if not isinstance(target, ast.Subscript):
            if isinstance(target, ast.Attribute) and not isinstance(self.meaning(target.value), Animal):
                attributes.field_to_set(self.layout, self.meaning(target.value), target.attr, None)
            return self._set(
                target,
                operations.calculated(self.layout, operator, self.value(target), self.value(expression)),
            )
        (table, index), kept = self._entry_to_set(target), self._temporary()
        old = Value(f"defined(fields[{kept}])", table.kinds)
        new = operations.calculated(self.layout, operator, old, self.value(expression))
        self.calls.check_keeps_tables(new.code)
        self.knowledge.learn(table.field, new.kinds)
        return [f"{kept} = {index}", f"fields[{kept}] = {new.code}"]

    def _new_table(self, target: ast.Attribute, node: ast.expr) -> list[str]:
        """`self.name = [...]`, `[...] * n` or `{...}`. A dict also has room for each species."""
        owner: Any = self.meaning(target.value)
        name, repeats = self.mangled(target.attr), 1
        if isinstance(node, ast.BinOp):
            length, node = self.meaning(node.right), node.left
            if not (
                isinstance(length, Constant) and type(length.value) is int and length.value <= MAX_FIELDS
            ):
                raise Refusal(f"the length of a list must be a constant, of at most {MAX_FIELDS}")
            repeats = length.value
        shape, parts = (dict, node.values) if isinstance(node, ast.Dict) else (list, node.elts)  # type: ignore[attr-defined]
        kept = [self._kept(self.value(part)) for part in parts]
        values = [value for _, value in kept] * repeats
        keys = [*map(self.plain_constant, node.keys)] if isinstance(node, ast.Dict) else [*range(len(values))]
        column, field = attributes.field_to_set(self.layout, owner, name, shape), (owner.subclass, name)
        species = self.layout.species if shape is dict else ()
        self.knowledge.learn_keys(field, [*keys, *species, *range(len(species))])
        all_keys = self.knowledge.keys[field]
        if shape is list and len(all_keys) != len(keys):
            raise Refusal("a list must keep one length")
        lines = [line for lines, _ in kept for line in lines]
        lines += [f"clear(fields, {column} + 1, {len(all_keys)})", f"fields[{column}] = 1.0"]
        for key, value in zip(keys, values, strict=True):
            self.knowledge.learn(field, value.kinds)
            lines.append(f"fields[{column} + {1 + all_keys.index(key)}] = {value.code}")
        return lines


def _indented(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def _always_ends(statements: list[ast.stmt]) -> bool:
    match statements[-1:]:
        case [ast.Return()]:
            return True
        case [ast.If(_, body, otherwise)]:
            return _always_ends(body) and _always_ends(otherwise)
    return False
