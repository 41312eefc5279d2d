"""Drop the globals that nothing on a board reads: inlined constants, and what only hosts call."""

import ast
from collections import defaultdict
from collections.abc import Callable

from .syntax import NATIVE, Program, assigned_name, every, imported_place, names_read, spelling_test


def drop_unused(program: Program, once_read: dict[str, set[str]]) -> None:
    """Drop unused functions, plain values and imports. A class stays, as it is found by search.

    `once_read` has the variables that each module read as written. An import that was never read
    is there for its effect, and stays.
    """
    attributes = {node.attr for node in every(ast.Attribute, *program.values())}
    is_spelled = spelling_test(*program.values())

    def may_be_asked_for(name: str) -> bool:
        return name in attributes or is_spelled(name) or name.startswith("__")

    needs = {place: _read_when_run(tree) for place, tree in program.items()}
    through_module = _reached_through_modules(program)
    dropped = True
    while dropped:
        dropped, imported = False, _imported_from(program)
        for place, tree in program.items():
            needed = needs[place] | imported[place] | through_module[place]
            if _drop_from(tree, needed, once_read[place], may_be_asked_for):
                dropped, needs[place] = True, _read_when_run(tree)


def _drop_from(
    tree: ast.Module, needed: set[str], once_read: set[str], may_be_asked_for: Callable[[str], bool]
) -> bool:
    """Drop a module's unused globals, and say whether there were any."""
    dropped = False
    for statement in list(tree.body):
        if isinstance(statement, ast.ImportFrom) and statement.level:
            unused = once_read - needed
            kept = [alias for alias in statement.names if alias.asname or alias.name not in unused]
            dropped |= kept != statement.names
            statement.names = kept
            if not kept:
                tree.body.remove(statement)
        elif (name := _defined(statement)) and name not in needed and not may_be_asked_for(name):
            dropped = True
            tree.body.remove(statement)
    return dropped


def _defined(statement: ast.stmt) -> str | None:
    """Return the name that a statement defines, if it does nothing else."""
    if isinstance(statement, ast.FunctionDef):
        return statement.name if _is_plain(statement) else None
    return None if any(every(ast.Call, statement)) else assigned_name(statement)


def _is_plain(function: ast.FunctionDef) -> bool:
    return all(ast.unparse(decorator) in NATIVE for decorator in function.decorator_list)


def _read_when_run(tree: ast.Module) -> set[str]:
    """Return the variables that a module reads or exports, bar those only for its compiler."""
    read: set[str] = set()
    for statement in tree.body:
        if isinstance(statement, ast.FunctionDef) and _is_plain(statement):
            defaults = filter(None, [*statement.args.defaults, *statement.args.kw_defaults])
            read |= names_read(*statement.body, *defaults)
        elif assigned_name(statement) == "__all__":
            read |= {str(node.value) for node in every(ast.Constant, statement)}
        else:
            read |= names_read(statement)
    return read


def _imported_from(program: Program) -> dict[str | None, set[str]]:
    """Return the names that other modules import from each."""
    imported: defaultdict[str | None, set[str]] = defaultdict(set)
    for place, tree in program.items():
        for node in every(ast.ImportFrom, tree):
            imported[imported_place(program, place, node)] |= {alias.name for alias in node.names}
    return imported


def _reached_through_modules(program: Program) -> dict[str | None, set[str]]:
    """Return the names that are written `module.name`, by the module."""
    reached = defaultdict(set)
    for place, tree in program.items():
        modules = {
            alias.asname or alias.name: imported_place(program, place, node, alias.name)
            for node in every(ast.ImportFrom, tree)
            for alias in node.names
        }
        for node in every(ast.Attribute, tree):
            if isinstance(node.value, ast.Name):
                reached[modules.get(node.value.id)].add(node.attr)
    return reached
