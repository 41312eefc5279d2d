"""What the passes ask of a syntax tree."""

import ast
import re
from collections.abc import Callable, Iterator
from typing import TypeVar

Program = dict[str, ast.Module]  # by each file's place on a board
Function = ast.FunctionDef | ast.AsyncFunctionDef
_Node = TypeVar("_Node", bound=ast.AST)
_DEFINITIONS = ast.arg | Function | ast.ClassDef | ast.ExceptHandler
NATIVE = ("micropython.viper", "micropython.native")
_LEAVES = frozenset({int, str, type(None), ast.Load, ast.Store})

# The field in which each kind of node has an identifier
NAME_FIELDS: dict[type[ast.AST], str] = {
    ast.Name: "id",
    ast.Attribute: "attr",
    ast.arg: "arg",
    ast.keyword: "arg",
    ast.alias: "name",
    ast.FunctionDef: "name",
    ast.AsyncFunctionDef: "name",
    ast.ClassDef: "name",
    ast.ExceptHandler: "name",
}


def every(kind: type[_Node], *trees: ast.AST) -> list[_Node]:
    """Return the nodes of one kind, several times as fast as `ast.walk` finds them."""
    found: list[object] = list(trees)
    for item in found:
        if isinstance(item, ast.AST):
            for value in vars(item).values():
                if type(value) is list:
                    found += value
                elif type(value) not in _LEAVES:
                    found.append(value)
    return [node for node in found if isinstance(node, kind)]


def names_read(*trees: ast.AST) -> set[str]:
    """Return the variables that the code reads or deletes."""
    return {node.id for node in every(ast.Name, *trees) if not isinstance(node.ctx, ast.Store)}


def bindings(tree: ast.AST) -> Iterator[tuple[str, ast.AST]]:
    """Yield each variable that is given a value, in any scope, with the node that does so."""
    for node in every(ast.AST, tree):
        if isinstance(node, ast.Name) and not isinstance(node.ctx, ast.Load):
            yield node.id, node
        elif isinstance(node, _DEFINITIONS):
            yield getattr(node, NAME_FIELDS[type(node)]), node
        elif isinstance(node, ast.alias):
            yield (node.asname or node.name).partition(".")[0], node
        elif isinstance(node, (ast.Global, ast.Nonlocal)):
            yield from ((name, node) for name in node.names)


def assigned_name(statement: ast.AST) -> str | None:
    """Return the name in a statement of the form `name = value`."""
    match statement:
        case ast.Assign(targets=[ast.Name(id=name)]):
            return name
    return None


def spelling_test(*trees: ast.AST) -> Callable[[str], bool]:
    """Return a test of whether a string spells a name, or could begin or end it, as "on_" does."""
    texts = [node.value for node in every(ast.Constant, *trees) if isinstance(node.value, str)]
    words = {word for text in texts for word in re.findall(r"\w+", text) if word.strip("_")}
    starts = tuple(word for word in words if word.endswith("_"))
    ends = tuple(word for word in words if word.startswith("_"))
    return lambda name: name in words or name.startswith(starts) or name.endswith(ends)


def imported_path(place: str, node: ast.ImportFrom) -> list[str]:
    """Return the parts of the full name of the module that an import at `place` names."""
    package = place.split("/")[: -node.level] if node.level else []
    return package + (node.module.split(".") if node.module else [])


def imported_place(program: Program, place: str, node: ast.ImportFrom, *child: str) -> str | None:
    """Return the file that an import at `place` takes names from, or its submodule `child`."""
    path = "/".join([*imported_path(place, node), *child])
    return next((file for file in (path + "/__init__.py", path + ".py") if file in program), None)


class _NoteRemover(ast.NodeTransformer):
    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else node

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        return node.orelse if ast.unparse(node.test) == "TYPE_CHECKING" else node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        return ast.Assign([node.target], node.value, lineno=node.lineno) if node.value else None

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        if not node.decorator_list:  # viper's annotations are code
            node.returns = None
            for argument in every(ast.arg, node.args):
                argument.annotation = None
        return self.generic_visit(node)


def without_notes(tree: ast.Module) -> ast.Module:
    """Remove the docstrings, the annotations, and the blocks that only a type checker reads."""
    _NoteRemover().visit(tree)
    return tree


def source_of(tree: ast.Module) -> str:
    """Return a tree as text, with `pass` in each block that has been emptied."""
    for node in every(ast.AST, *tree.body):
        if getattr(node, "body", None) == []:
            vars(node)["body"] = [ast.Pass()]
        # Python would write `a, b = (c, d)`. For that MicroPython allocates a tuple, which the
        # tick may not, but it needs none for `a, b = c, d`.
        if isinstance(node, ast.Assign) and isinstance(node.value, ast.Tuple) and node.value.elts:
            node.value = ast.Name(ast.unparse(node.value)[1:-1])
    return ast.unparse(tree) + "\n"
