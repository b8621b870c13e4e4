"""The one-line faults that can be put into a source file, and marks for tracing its statements."""

import ast
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

_PAIRS = [
    *((ast.Lt, ast.LtE), (ast.Gt, ast.GtE), (ast.Eq, ast.NotEq), (ast.Is, ast.IsNot)),
    *((ast.In, ast.NotIn), (ast.Add, ast.Sub), (ast.Mult, ast.Div), (ast.And, ast.Or)),
    *((ast.BitAnd, ast.BitOr), ("min", "max"), ("any", "all"), ("argmin", "argmax")),
]
_OTHER: dict[Any, Any] = {**dict(_PAIRS), **{second: first for first, second in _PAIRS}}


@dataclass(frozen=True)
class Mutation:
    """`statement` names the statement around it, and is "" outside any function."""

    file: str
    statement: str
    node: ast.expr
    replacement: str

    def __str__(self) -> str:
        before = ast.unparse(self.node)
        return f"{self.file}:{self.node.lineno}: {before[:150]}  ->  {self.replacement[:150]}"

    def applied(self, source: str) -> str:
        lines, node = source.encode().splitlines(keepends=True), self.node
        start = sum(map(len, lines[: node.lineno - 1])) + node.col_offset
        end = sum(map(len, lines[: (node.end_lineno or 1) - 1])) + (node.end_col_offset or 0)
        whole = b"".join(lines)
        return f"{whole[:start].decode()}({self.replacement}){whole[end:].decode()}"


def faults_in(file: str, source: str) -> Iterator[Mutation]:
    def visit(node: ast.AST, statement: str) -> Iterator[Mutation]:
        if isinstance(node, ast.expr) and (other := _changed(node)):
            yield Mutation(file, statement, node, ast.unparse(other))
        for field, value in ast.iter_fields(node):
            is_body = isinstance(node, ast.FunctionDef) and field == "body"
            # A message's wording and a type are not behaviour.
            if field in ("annotation", "returns") or isinstance(node, ast.JoinedStr):
                continue
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST):
                    is_own = isinstance(child, ast.stmt) and (is_body or statement)
                    yield from visit(child, _name(child) if is_own else statement)

    return visit(ast.parse(source), "")


def constants_around(fault: Mutation, source: str) -> set[str]:
    """The names that its statement assigns, if that lies outside any function or class."""
    assignments = (
        own for own in ast.parse(source).body if type(own) in (ast.Assign, ast.AnnAssign)
    )
    around = (
        own for own in assignments if own.lineno <= fault.node.lineno <= (own.end_lineno or 0)
    )
    nodes = (node for own in around for node in ast.walk(own))
    return {own.id for own in nodes if isinstance(own, ast.Name) and type(own.ctx) is ast.Store}


def constants_read(source: str) -> Iterator[tuple[str, str]]:
    """Each name in capitals, with the name of a statement that reads it."""
    for statement in (own for own in ast.walk(ast.parse(source)) if isinstance(own, ast.stmt)):
        for part in ast.iter_child_nodes(statement):
            for node in () if isinstance(part, ast.stmt) else ast.walk(part):
                if isinstance(node, ast.Name) and node.id.isupper():
                    yield node.id, _name(statement)


def traced(file: str, source: str) -> str:
    """The source with a call of `reached` before each statement of a function."""
    tree = ast.parse(source)
    functions = [node for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)]
    blocks = {id(node): node for function in functions for node in ast.walk(function)}.values()
    names = {id(node): _name(node) for node in blocks if isinstance(node, ast.stmt)}
    for node in blocks:
        for field in ("body", "orelse", "finalbody"):
            if isinstance(body := getattr(node, field, None), list):
                calls = (ast.parse(f"reached({f'{file} {names[id(s)]}'!r})").body[0] for s in body)
                body[:] = [own for pair in zip(calls, body, strict=True) for own in pair]
    tree.body.insert(1, ast.parse("from sleepnet.reached import reached").body[0])
    return ast.unparse(tree)


def _name(statement: ast.AST) -> str:
    """It outlasts an edit to another part of the file."""
    return f"{zlib.crc32(ast.dump(statement).encode()):08x}"


def _changed(node: ast.expr) -> ast.expr | None:
    match node:
        case ast.Compare(left, [operator, *rest], others):
            return ast.Compare(left, [_OTHER[type(operator)](), *rest], others)
        case ast.BinOp(left, operator, right) if type(operator) in _OTHER:
            return ast.BinOp(left, _OTHER[type(operator)](), right)
        case ast.BoolOp(operator, values):
            return ast.BoolOp(_OTHER[type(operator)](), values)
        case ast.UnaryOp(ast.Not() | ast.Invert() | ast.USub(), operand):
            return operand
        case ast.Constant(bool(value)):
            return ast.Constant(not value)
        case ast.Constant(int(value) | float(value)):
            return ast.Constant(value + 1)
        case ast.Name(name, ast.Load()) if name in _OTHER:
            return ast.Name(_OTHER[name])
        case ast.Attribute(owner, name, ast.Load()) if name in _OTHER:
            return ast.Attribute(owner, _OTHER[name])
    return None
