"""Put each integer `const` where it is used. MicroPython does so only within its own module."""

import ast
from collections import Counter

from .syntax import Program, assigned_name, bindings, every, imported_place

Values = dict[str, int]  # by how a module writes each: "OFF", or "status.OFF"
_ARITHMETIC = (ast.Constant, ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop)


def inline_constants(program: Program) -> None:
    """Replace each use of a constant by its value, and leave its definition for `drop_unused`."""
    found: dict[str, Values] = {}
    for place, tree in program.items():
        _Inliner(_values(program, place, found)).visit(tree)


class _Inliner(ast.NodeTransformer):
    def __init__(self, values: Values) -> None:
        self._values = values

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return self._value_or(node, node.id)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        if isinstance(node.value, ast.Name) and f"{node.value.id}.{node.attr}" in self._values:
            return self._value_or(node, f"{node.value.id}.{node.attr}")
        return self.generic_visit(node)

    def _value_or(self, node: ast.Name | ast.Attribute, written: str) -> ast.AST:
        if written in self._values and isinstance(node.ctx, ast.Load):
            return _literal(self._values[written])
        return node


def _values(program: Program, place: str, found: dict[str, Values]) -> Values:
    """Return the constants that a module defines or imports, under names that it binds once."""
    if place in found:
        return found[place]
    values = found[place] = {}
    tree = program[place]
    times_bound = Counter(name for name, _ in bindings(tree))
    for node in every(ast.ImportFrom, tree):
        for alias in node.names:
            name = alias.asname or alias.name
            if times_bound[name] > 1:
                continue
            if module := imported_place(program, place, node, alias.name):
                theirs = _values(program, module, found)
                values.update({f"{name}.{key}": value for key, value in theirs.items()})
            elif module := imported_place(program, place, node):
                theirs = _values(program, module, found)
                if alias.name in theirs:
                    values[name] = theirs[alias.name]
    for statement in tree.body:
        match statement:
            case ast.Assign(value=ast.Call(func=ast.Name(id="const"), args=[given]) as call):
                call.args = [_Inliner(values).visit(given)]
                defined, value = assigned_name(statement), _integer(call.args[0])
                if defined and value is not None and times_bound[defined] == 1:
                    values[defined], statement.value = value, _literal(value)
    return values


def _integer(expression: ast.expr) -> int | None:
    """Return the value of arithmetic on literals, if it is an integer."""
    if not all(isinstance(node, _ARITHMETIC) for node in ast.walk(expression)):
        return None
    value = eval(ast.unparse(expression))
    return value if type(value) is int else None


def _literal(value: int) -> ast.expr:
    # Parsed, so that a minus sign is an operator and gets its brackets, as in (-1) ** 2.
    return ast.parse(str(value), mode="eval").body
