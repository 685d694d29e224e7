"""Give a function's source the meaning in Python that it has in compiled code.

Python raises where IEEE arithmetic gives inf or NaN, rounds a few operations differently, and adds
NumPy's booleans as "or". So those operators are rewritten as calls into `ieee`. The rewritten
function keeps its file and line numbers, for tracebacks, debuggers and coverage.
"""

import ast
import builtins
import copy
import functools
import linecache
import math
from collections.abc import Callable
from types import CodeType, FunctionType, ModuleType
from typing import Any

from legacyfit._runtime import ieee

_OPERATORS = {ast.Div: "divide", ast.FloorDiv: "floor_divide", ast.Mod: "modulo", ast.Pow: "power"}
_PREFIX = "_ieee_"


class Interpretable:
    """What an interpreted function sees as another function."""

    interpreted: Any


def source_lines(function: Callable[..., Any]) -> list[str]:
    """Return the lines of a function's file, or none if it was installed without its source.

    Ask at import: the file may change while the process runs.
    """
    return linecache.getlines(function.__code__.co_filename, function.__globals__)


def interpreted_form(function: Callable[..., Any], lines: list[str]) -> Callable[..., Any]:
    """Return `function`, whose file has these `lines`, with the arithmetic of compiled code."""
    code = function.__code__
    last = max(end or 0 for _, end, _, _ in code.co_positions())
    while last < len(lines) and _continues(lines[last], lines[code.co_firstlineno - 1]):
        last += 1
    head = "\n" * (code.co_firstlineno - 1)
    if lines[code.co_firstlineno - 1][0].isspace():  # it is nested
        head = "if 1:" + head
    tree = ast.parse(head + "".join(lines[code.co_firstlineno - 1 : last]), code.co_filename)
    definition = next(node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))
    rewriter = _Rewriter()
    definition.body = [rewriter.visit(statement) for statement in definition.body]
    module = compile(ast.Module([definition], []), code.co_filename, "exec")
    body = next(
        item
        for item in module.co_consts
        if isinstance(item, CodeType) and item.co_name == code.co_name
    )
    return FunctionType(body, _Names(function), argdefs=function.__defaults__)


def _continues(line: str, first_line: str) -> bool:
    """Whether `line` may still be in the function, as a closing bracket is."""
    indent = len(first_line) - len(first_line.lstrip())
    return not line[: indent + 1].strip()


class _Names(dict[str, Any]):
    """A function's globals and closure, each looked up at its first use."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(__name__=function.__module__)
        cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
        closure = {name: cell.cell_contents for name, cell in cells}
        self._scopes = closure, function.__globals__, ieee.BUILTINS, vars(builtins)

    def __missing__(self, name: str) -> Any:
        if name.startswith(_PREFIX):
            value = getattr(ieee, name.removeprefix(_PREFIX))
        else:
            scope = next((scope for scope in self._scopes if name in scope), {})
            value = _meaning(scope[name])
        self[name] = value
        return value


def _meaning(value: Any) -> Any:
    if isinstance(value, Interpretable):
        return value.interpreted
    if value is math:
        return ieee.MATH
    if isinstance(value, ModuleType) and _has_routines(value):
        return _Module(value)
    return value


@functools.cache
def _has_routines(module: ModuleType) -> bool:
    return any(isinstance(value, Interpretable) for value in vars(module).values())


class _Module:
    def __init__(self, module: ModuleType) -> None:
        self._module = module

    def __getattr__(self, name: str) -> Any:
        value = self.__dict__[name] = _meaning(getattr(self._module, name))
        return value


class _Rewriter(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        name = _function_for(node.op, node.right)
        if name is None or (_literal(node.left) is not None and _literal(node.right) is not None):
            return node
        return _call(name, node, node.left, node.right)

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        self.generic_visit(node)
        name = _function_for(node.op, node.value)
        if name is None:
            return node
        present = copy.copy(node.target)
        present.ctx = ast.Load()
        value = _call(name, node, present, node.value)
        return ast.copy_location(ast.Assign([node.target], value), node)

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        self.generic_visit(node)
        true, false = (ast.copy_location(ast.Constant(truth), node) for truth in (True, False))
        return ast.copy_location(ast.IfExp(node, true, false), node)


def _function_for(operator: ast.operator, right: ast.expr) -> str | None:
    if isinstance(operator, ast.Pow):
        return "constant_power" if _literal(right) in ieee.SIMPLE_POWERS else "power"
    return None if _literal(right) else _OPERATORS.get(type(operator))


def _literal(node: ast.expr) -> Any:
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        return -number if (number := _literal(node.operand)) is not None else None
    return node.value if isinstance(node, ast.Constant) else None


def _call(name: str, place: ast.AST, *args: ast.expr) -> ast.expr:
    function = ast.copy_location(ast.Name(_PREFIX + name, ast.Load()), place)
    return ast.copy_location(ast.Call(function, list(args), []), place)
