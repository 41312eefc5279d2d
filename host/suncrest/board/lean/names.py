"""Rename arguments, globals and attributes from a small pool, since each text is kept once."""

import ast
import builtins
import io
from array import array
from collections import defaultdict, deque
from collections.abc import Collection, Iterator
from itertools import count

from .syntax import (
    NAME_FIELDS,
    Function,
    Program,
    assigned_name,
    bindings,
    every,
    imported_path,
    spelling_test,
)

# Code that uses one of these can see names without spelling them.
_REFLECTION = {"__dict__", "dir", "eval", "globals", "locals", "vars"}
# The drivers alone hold the chip's objects, whose attributes may have any name. Other modules hold
# only the program's objects and Python's.
_DRIVERS = "umppt/drivers/"
_PYTHONS = {
    name
    for thing in (builtins, *vars(builtins).values(), array, deque, io.StringIO, io.BufferedRandom)
    for name in dir(thing)
}


def shorten_arguments(program: Program, public: Collection[str]) -> None:
    """Name by its position each argument that no call passes by keyword."""
    keywords = {node.arg for node in every(ast.keyword, *program.values())}
    is_spelled = spelling_test(*program.values())
    for place, tree in program.items():
        if place in public or _REFLECTION & _identifiers(tree):
            continue
        for function in _outer_functions(tree):
            fresh = _unused_names(_identifiers(function))
            kept = {"self"} | keywords | _bound_otherwise(function)
            arguments = [*function.args.posonlyargs, *function.args.args]
            new = {
                argument.arg: next(fresh)
                for argument in arguments
                if argument.arg not in kept and not is_spelled(argument.arg)
            }
            # Defaults and decorators belong to the scope outside.
            for node in every(ast.AST, *arguments, *function.body):
                if isinstance(node, ast.Name | ast.arg):
                    _rename(node, new)


def shorten_own_names(program: Program, public: Collection[str]) -> None:
    """Give each of the program's own globals and attributes one short name, in every module.

    Two may share it unless they meet in one module, or in a class and its ancestors.
    """
    identifiers = {place: _identifiers(tree) for place, tree in program.items()}
    meets: defaultdict[str, set[str]] = defaultdict(set)
    for family in _families(program):
        together = set().union(*(identifiers[place] for place in family))
        for name in together:
            meets[name] |= together
    own = {name for tree in program.values() for name in _defined(tree)}
    for place, tree in program.items():
        own -= _fixed(place, tree)
        if place in public or _REFLECTION & identifiers[place]:
            own -= identifiers[place]
        elif place.startswith(_DRIVERS):
            own -= {name for name in identifiers[place] if not name.startswith("_")}
    is_spelled = spelling_test(*program.values())
    new: dict[str, str] = {}
    for name in sorted(own - _PYTHONS):
        if not name.startswith("__") and not is_spelled(name):
            new[name] = next(_unused_names({new.get(other, other) for other in meets[name]}))
    for node in every(ast.AST, *program.values()):
        _rename(node, new)


def make_imports_absolute(program: Program) -> None:
    """Import each module by its full name, which MicroPython keeps in any case."""
    for place, tree in program.items():
        for node in every(ast.ImportFrom, tree):
            node.module, node.level = ".".join(imported_path(place, node)), 0


def _defined(tree: ast.Module) -> Iterator[str]:
    """Yield a module's variables, functions and plain classes, and the attributes that it sets.

    A class with a base may be an exception, whose name is quoted, or a tracker, found by name.
    """
    for statement in tree.body:
        if name := assigned_name(statement):
            yield name
    for node in every(ast.AST, tree):
        match node:
            case ast.FunctionDef(name=name) | ast.ClassDef(name=name, bases=[]):
                yield name
            case ast.Attribute(value=ast.Name(id="self"), attr=name, ctx=ast.Store()):
                yield name


def _fixed(place: str, tree: ast.Module) -> set[str | None]:
    """Return the names in a module that something besides the program's text depends on."""
    fixed: set[str | None] = set(place.removesuffix(".py").split("/"))
    foreign = set()
    for node in every(ast.AST, tree):
        match node:
            case ast.ClassDef(name=name, bases=[_, *_]):
                fixed.add(name)
            case ast.keyword(arg=name) | ast.alias(asname=str(name)):
                fixed.add(name)
            case ast.Global(names=names) | ast.Nonlocal(names=names):
                fixed.update(names)
            case ast.Import(names=aliases) | ast.ImportFrom(names=aliases, level=0):
                foreign |= {name for name, _ in bindings(node)} | {alias.name for alias in aliases}
    for node in every(ast.Attribute, tree):
        if isinstance(node.value, ast.Name | ast.Attribute) and foreign & _identifiers(node.value):
            fixed.add(node.attr)
    return fixed | foreign


def _unused_names(taken: Collection[str]) -> Iterator[str]:
    return (name for k in count() if (name := f"_{k}") not in taken)


def _families(program: Program) -> Iterator[set[str]]:
    """Yield, for each module, itself and all that define a class named as one of its ancestors."""
    homes: defaultdict[str, set[str]] = defaultdict(set)
    bases: defaultdict[str, set[str]] = defaultdict(set)
    for place, tree in program.items():
        for node in every(ast.ClassDef, tree):
            homes[node.name].add(place)
            bases[place] |= _identifiers(*node.bases)
        for alias in every(ast.alias, tree):
            if alias.asname in bases[place]:
                bases[place].add(alias.name)
    for place in program:
        family, found = set(), {place}
        while found:
            family |= found
            found = {home for kin in found for base in bases[kin] for home in homes[base]} - family
        yield family


def _outer_functions(node: ast.AST) -> Iterator[Function]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, Function):
            yield child
        else:
            yield from _outer_functions(child)


def _bound_otherwise(tree: ast.AST) -> set[str]:
    """Return the names bound by `def`, `class`, `import`, `except` or `global`."""
    return {name for name, node in bindings(tree) if not isinstance(node, ast.Name | ast.arg)}


def _identifiers(*trees: ast.AST) -> set[str]:
    nodes = [node for node in every(ast.AST, *trees) if type(node) in NAME_FIELDS]
    return {getattr(node, NAME_FIELDS[type(node)]) for node in nodes} - {None}


def _rename(node: ast.AST, new: dict[str, str]) -> None:
    field = NAME_FIELDS.get(type(node))
    if field and getattr(node, field) in new:
        setattr(node, field, new[getattr(node, field)])
