"""The small changes to source code from which mutations.py draws."""

import ast
import copy
import random
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

PACKAGES = ("simulation", "compare", "theory")
OPERATORS = {
    **{ast.Add: ast.Sub, ast.Sub: ast.Add, ast.Mult: ast.Div, ast.Div: ast.Mult, ast.Pow: ast.Mult},
    **{ast.FloorDiv: ast.Mod, ast.Mod: ast.FloorDiv, ast.LShift: ast.RShift, ast.RShift: ast.LShift},
    **{ast.BitAnd: ast.BitOr, ast.BitOr: ast.BitAnd, ast.BitXor: ast.BitOr, ast.And: ast.Or, ast.Or: ast.And},
}
COMPARISONS = {
    **{ast.Lt: (ast.LtE, ast.GtE), ast.LtE: (ast.Lt, ast.Gt), ast.Gt: (ast.GtE, ast.LtE)},
    **{ast.GtE: (ast.Gt, ast.Lt), ast.Eq: (ast.NotEq,), ast.NotEq: (ast.Eq,), ast.Is: (ast.IsNot,)},
    **{ast.IsNot: (ast.Is,), ast.In: (ast.NotIn,), ast.NotIn: (ast.In,)},
}
OPPOSITES = {"min": "max", "any": "all", "minimum": "maximum", "floor": "ceil", "argmin": "argmax"}
OPPOSITES |= {second: first for first, second in OPPOSITES.items()}


class Mutant(NamedTuple):
    """`node` counts the nodes of the file in the order of `nodes`, and `choice` that node's variants."""

    path: Path
    node: int
    choice: int
    line: int
    change: str


def nodes(node: ast.AST) -> Iterator[ast.AST]:
    """Every node, apart from type annotations and the messages of errors."""
    yield node
    for field, value in ast.iter_fields(node):
        if field in ("annotation", "returns") or isinstance(node, ast.Raise):
            continue
        for child in value if isinstance(value, list) else [value]:
            if isinstance(child, ast.AST):
                yield from nodes(child)


def _with(node: ast.AST, **fields: object) -> ast.AST:
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed


def variants(node: ast.AST) -> Iterator[ast.AST]:
    """Another operator, comparison, constant or function; a lost sign or `not`; a dropped statement."""
    match node:
        case ast.BinOp() | ast.BoolOp() | ast.AugAssign() if type(node.op) in OPERATORS:
            yield _with(node, op=OPERATORS[type(node.op)]())
        case ast.Compare(ops=operators):
            for place, operator in enumerate(operators):
                for other in COMPARISONS[type(operator)]:
                    yield _with(node, ops=[*operators[:place], other(), *operators[place + 1 :]])
        case ast.UnaryOp():
            yield node.operand
        case ast.Constant(value=bool(value)):
            yield ast.Constant(not value)
        case ast.Constant(value=int(value)):
            yield ast.Constant(value + 1)
        case ast.Constant(value=float(value)):
            yield ast.Constant(1.5 * value or 1.0)
        case ast.Name(id=name, ctx=ast.Load()) if name in OPPOSITES:
            yield _with(node, id=OPPOSITES[name])
        case ast.Attribute(attr=name) if name in OPPOSITES:
            yield _with(node, attr=OPPOSITES[name])
    match node:
        case ast.Expr(value=ast.Call() | ast.Yield() | ast.YieldFrom()) | ast.AugAssign() | ast.Continue():
            yield ast.Pass()
        case ast.Assign(targets=[ast.Attribute() | ast.Subscript()]):
            yield ast.Pass()


def parsed(path: Path) -> ast.Module:
    return ast.parse(path.read_text(encoding="utf-8"))


def draw(root: Path, size: int, seed: int) -> tuple[list[Mutant], int]:
    """A uniform sample of all the mutants of PACKAGES, and the number that there are."""
    every = []
    for path in sorted(path for name in PACKAGES for path in (root / "abm" / name).rglob("*.py")):
        for number, node in enumerate(nodes(parsed(path))):
            for choice, variant in enumerate(variants(node)):
                change = f"`{ast.unparse(node)}` to `{ast.unparse(variant)}`"
                every.append(Mutant(path, number, choice, node.lineno, change))
    return random.Random(seed).sample(every, size), len(every)


def mutated(mutant: Mutant) -> ast.Module:
    """The file's syntax tree with the change made. Its lines keep their numbers."""
    tree = parsed(mutant.path)
    target = list(nodes(tree))[mutant.node]

    class Swap(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST:
            if node is target:
                return ast.copy_location(list(variants(node))[mutant.choice], node)
            return self.generic_visit(node)

    return ast.fix_missing_locations(Swap().visit(tree))


def marked(path: Path, mutants: list[Mutant]) -> ast.Module:
    """The file's syntax tree, with a call of _reached(number) before the statement of each mutant in it."""
    tree = parsed(path)
    every = list(nodes(tree))
    blocks = [getattr(node, field, None) for node in every for field in ("body", "orelse", "finalbody")]
    places = [(block, statement) for block in blocks if isinstance(block, list) for statement in block]
    for number, mutant in enumerate(mutants):
        if mutant.path == path:
            block, statement = [place for place in places if every[mutant.node] in ast.walk(place[1])][-1]
            mark = ast.Expr(ast.Call(ast.Name("_reached", ast.Load()), [ast.Constant(number)], []))
            block.insert(block.index(statement), ast.copy_location(mark, statement))
    return ast.fix_missing_locations(tree)
