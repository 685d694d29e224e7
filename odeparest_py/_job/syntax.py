"""Parse a statement with the grammar in ``algol.lark``."""

import functools
from collections.abc import Sequence
from importlib import resources

from lark import Lark, Token, Tree, UnexpectedToken

from legacyfit._files import cache_folder
from odeparest_py._job.symbols import NAME, JobError, Symbol

Node = Tree[Token]

MAX_DEPTH = 100
TOO_DEEP = f"statements and expressions are nested deeper than the limit of {MAX_DEPTH}"
_NESTING = {"(": 1, "[": 1, "begin": 1, ")": -1, "]": -1, "end": -1}


def parse(symbols: Sequence[Symbol]) -> Node:
    """Return the tree of one statement, whose procedures are folded into one symbol each."""
    _require_few_brackets(symbols)
    lark, terminals = _grammar()
    parser = lark.parse_interactive()
    for place, symbol in enumerate(symbols):
        try:
            kind = terminals.get(symbol.kind, symbol.kind)
            token = Token(kind, symbol.text, line=symbol.line)
            token.value = symbol.value
            parser.feed_token(token)
        except UnexpectedToken:
            after = f" after {_shown(symbols[place - 1])}" if place else ""
            raise JobError(symbol.line, f"{_shown(symbol)} cannot stand here{after}") from None
    try:
        tree: Node = parser.feed_eof()
    except UnexpectedToken:
        last = symbols[-1]
        raise JobError(last.line, f"something is missing after {_shown(last)}") from None
    _require_shallow(tree, symbols)
    return tree


def kind_of(token: Token) -> str:
    """Return the grammar's spelling of an operator or a keyword."""
    return str(_grammar()[0].get_terminal(token.type).pattern.value)


def nodes(node: Node) -> list[Node]:
    """Return the children of `node` that are trees."""
    return [child for child in node.children if isinstance(child, Tree)]


def tokens(node: Node) -> list[Token]:
    """Return the children of `node` that are symbols."""
    return [child for child in node.children if isinstance(child, Token)]


def first_token(node: Node) -> Token:
    """Return the first name, number or operator in `node`, for a message's line."""
    return next(node.scan_values(lambda child: isinstance(child, Token)))


@functools.cache
def _grammar() -> tuple[Lark, dict[str, str]]:
    text = resources.files("odeparest_py._job").joinpath("algol.lark").read_text(encoding="utf-8")
    lark = Lark(text, parser="lalr", lexer="basic", cache=str(cache_folder("algol") / "parser"))
    return lark, {terminal.pattern.value: terminal.name for terminal in lark.terminals}


def _shown(symbol: Symbol) -> str:
    return symbol.text if symbol.kind == NAME else repr(symbol.text[:40].strip())


def _require_few_brackets(symbols: Sequence[Symbol]) -> None:
    depth = 0
    for symbol in symbols:
        depth += _NESTING.get(symbol.kind, 0)
        if depth > MAX_DEPTH:
            raise JobError(symbol.line, TOO_DEEP)


def _require_shallow(tree: Node, symbols: Sequence[Symbol]) -> None:
    """Conditions and loops also nest without brackets."""
    level = [tree]
    for _ in range(MAX_DEPTH):
        level = [child for node in level for child in nodes(node)]
    if level:
        lines = (token.line for node in level[0].iter_subtrees_topdown() for token in tokens(node))
        raise JobError(next(lines, symbols[-1].line), TOO_DEEP)
