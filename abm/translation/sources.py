"""The syntax tree of a function, taken only from a text that compiles to the function's own bytecode."""

import __future__

import ast
import linecache
import warnings
from collections.abc import Iterator
from functools import lru_cache
from types import CodeType, FunctionType

from abm.translation.values import Refusal

Definition = ast.FunctionDef | ast.Lambda


def definition_of(function: FunctionType) -> Definition:
    """A file may have been edited since it was imported, and then it no longer says what Python would run."""
    code = function.__code__
    found = None
    for _ in range(2):
        text = "".join(linecache.getlines(code.co_filename, function.__globals__))
        if found := _find(code, text):
            return found
        linecache.checkcache(code.co_filename)  # the file may be newer than what was read of it
    if not text:
        raise Refusal(f"the source of {code.co_qualname} cannot be read (put it in a file or a plain cell)")
    raise Refusal(f"{code.co_qualname} is not what its file now says, or is not a plain function")


@lru_cache(maxsize=256)
def _find(code: CodeType, text: str) -> Definition | None:
    with warnings.catch_warnings(action="ignore"):  # Python has already warned of this text
        try:
            module = ast.parse(text)
            statement = next(part for part in module.body if (part.end_lineno or 0) >= code.co_firstlineno)
            # A notebook compiles each statement of a cell by itself, which can give other bytecode.
            if not any(code in _compiled(part, code) for part in (ast.Module([statement], []), module)):
                return None
        except (SyntaxError, ValueError, StopIteration):
            return None
    found = [
        node
        for node in ast.walk(statement)
        if isinstance(node, ast.FunctionDef | ast.Lambda)
        and getattr(node, "name", "<lambda>") == code.co_name
        and min(part.lineno for part in [node, *getattr(node, "decorator_list", ())]) == code.co_firstlineno
    ]
    return found[0] if len(found) == 1 else None


def _compiled(module: ast.Module, like: CodeType) -> Iterator[CodeType]:
    flags = like.co_flags & __future__.annotations.compiler_flag | ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
    codes = [compile(module, like.co_filename, "exec", flags, dont_inherit=True)]
    for code in codes:  # the list grows as it is read
        yield code
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
