"""Give a function's source the meaning in Python that it has in compiled code.

Python raises where IEEE arithmetic gives inf or NaN, rounds a few operations differently, and adds
NumPy's booleans as "or". So those operators are rewritten as calls into `ieee`. The rewritten
function keeps its file and line numbers, for tracebacks, debuggers and coverage. A call costs more
than the operation itself, so the commonest are written out in place.
"""

import ast
import builtins
import collections
import copy
import functools
import itertools
import linecache
import math
from collections.abc import Callable, Mapping
from types import CodeType, FunctionType, ModuleType
from typing import Any

from legacyfit._runtime import ieee
from legacyfit._runtime.locks import parse

_OPERATORS = {ast.Div: "divide", ast.FloorDiv: "floor_divide", ast.Mod: "modulo", ast.Pow: "power"}
_PREFIX = "_ieee_"
_REPLACES_FIRST = {"max": ast.Lt(), "min": ast.Gt()}  # so NaN fares as in the built-in functions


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
    tree = parse(head + "".join(lines[code.co_firstlineno - 1 : last]), code.co_filename)
    definition = next(node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef))
    rewriter = _Rewriter()
    definition.body = [rewriter.visit(statement) for statement in definition.body]
    module = compile(
        ast.fix_missing_locations(ast.Module([definition], [])), code.co_filename, "exec"
    )
    body = next(
        item
        for item in module.co_consts
        if isinstance(item, CodeType) and item.co_name == code.co_name
    )
    return FunctionType(body, _names_of(function, body), argdefs=function.__defaults__)


def _continues(line: str, first_line: str) -> bool:
    """Whether `line` may still be in the function, as a closing bracket is."""
    indent = len(first_line) - len(first_line.lstrip())
    return not line[: indent + 1].strip()


def _names_of(function: Callable[..., Any], body: CodeType) -> dict[str, Any]:
    """Return the globals of the rewritten `body`, in a plain dictionary, which is the quickest."""
    cells = zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)
    closure = {name: cell.cell_contents for name, cell in cells}
    scope: Mapping[str, Any] = collections.ChainMap(closure, function.__globals__, ieee.BUILTINS)
    names: dict[str, Any] = {"__name__": function.__module__, "__builtins__": builtins}
    for name in _names_in(body):
        if name.startswith(_PREFIX):
            names[name] = getattr(ieee, name.removeprefix(_PREFIX))
        elif isinstance(scope.get(name), Interpretable):
            names[name] = functools.partial(_first_call, names, name, scope[name])
        elif name in scope:
            names[name] = _meaning(scope[name])
    return names


def _names_in(code: CodeType) -> set[str]:
    inner = [_names_in(item) for item in code.co_consts if isinstance(item, CodeType)]
    return set(code.co_names).union(*inner)


def _first_call(
    names: dict[str, Any], name: str, callee: Interpretable, /, *args: Any, **kwargs: Any
) -> Any:
    """Most routines are never reached, so none is rewritten before it is."""
    names[name] = callee.interpreted
    return callee.interpreted(*args, **kwargs)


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
    def __init__(self) -> None:
        self._temporaries = (f"_operand_{k}" for k in itertools.count())

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if _literal(node.left) is not None and _literal(node.right) is not None:
            return node
        return self._operation(node.op, node.left, node.right) or node

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        self.generic_visit(node)
        present = copy.copy(node.target)
        present.ctx = ast.Load()
        value = self._operation(node.op, present, node.value)
        if value is None:
            return node
        return ast.copy_location(ast.Assign([node.target], value), node)

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        self.generic_visit(node)
        return ast.copy_location(ast.IfExp(node, ast.Constant(True), ast.Constant(False)), node)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        test = _REPLACES_FIRST.get(getattr(node.func, "id", ""))
        if test is None or len(node.args) != 2 or node.keywords:
            return node
        keep_a, a = self._kept(node.args[0])
        keep_b, b = self._kept(node.args[1])
        return ast.copy_location(ast.IfExp(ast.Compare(keep_a, [test], [keep_b]), b, a), node)

    def _operation(self, op: ast.operator, left: ast.expr, right: ast.expr) -> ast.expr | None:
        """Return what stands for an operation, or None if Python's own is right."""
        name = _function_for(op, right)
        if name is None:
            return None
        if name == "constant_power" and _literal(right) == 2:
            keep, base = self._kept(left)
            return ast.copy_location(ast.BinOp(keep, ast.Mult(), base), left)
        if name == "divide":
            keep_a, a = self._kept(left)
            keep_b, b = self._kept(right)
            # The first test always holds. It only works out the operands in their order.
            first = ast.Compare(keep_a, [ast.IsNot()], [ast.Constant(None)])
            test = keep_b if keep_a is a else ast.BoolOp(ast.And(), [first, keep_b])
            quotient = ast.IfExp(test, ast.BinOp(a, op, b), _call(name, left, a, b))
            return ast.copy_location(quotient, left)
        return _call(name, left, left, right)

    def _kept(self, value: ast.expr) -> tuple[ast.expr, ast.expr]:
        """Return an expression that works out `value`, and one that then gives it again."""
        if isinstance(value, ast.Name | ast.Constant):
            return value, value
        name = next(self._temporaries)
        return ast.NamedExpr(ast.Name(name, ast.Store()), value), ast.Name(name, ast.Load())


def _function_for(operator: ast.operator, right: ast.expr) -> str | None:
    if isinstance(operator, ast.Pow):
        if _literal(right) in ieee.SIMPLE_POWERS:
            return "constant_power"
        return "power"
    if _literal(right):
        return None
    return _OPERATORS.get(type(operator))


def _literal(node: ast.expr) -> Any:
    if isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.USub):
        if (number := _literal(node.operand)) is not None:
            return -number
        return None
    if isinstance(node, ast.Constant):
        return node.value
    return None


def _call(name: str, place: ast.AST, *args: ast.expr) -> ast.expr:
    function = ast.copy_location(ast.Name(_PREFIX + name, ast.Load()), place)
    return ast.copy_location(ast.Call(function, list(args), []), place)
