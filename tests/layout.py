"""Read the source tree by its syntax. Each rule yields a line for each breach that it finds."""

import ast
import re
from collections import Counter
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name

PACKAGES = ("firmware/umppt", "host/suncrest", "hil/suncrest_hil")
SCRIPTS = ("benchmarks", "examples")
LAYERS = {"main": 0, "umppt": 0, "suncrest": 1, "suncrest_hil": 2}


class Module:
    def __init__(self, root, path):
        self.path = path.relative_to(root).as_posix()
        parts = path.relative_to(root).with_suffix("").parts
        parts = parts if parts[0] in SCRIPTS else parts[1:]
        self.is_package = parts[-1] == "__init__"
        self.package = ".".join(parts[:-1])
        self.name = self.package if self.is_package else ".".join(parts)
        self.syntax = ast.parse(path.read_text("utf-8"))
        self.imports = [found for node in ast.walk(self.syntax) for found in self._imports(node)]
        self.aliases = {alias: dotted for _, dotted, alias in self.imports if alias}
        classes = (node for node in ast.walk(self.syntax) if isinstance(node, ast.ClassDef))
        self.classes = {node.name: node for node in classes}
        self.privates = {name for _, name in privates_bound(self.syntax)}
        for node in self.classes.values():
            self.privates |= {name for _, name in class_privates(node, (ast.Store,))}

    def _imports(self, node):
        """Yield the line, the full dotted name and the local name of what a node imports."""
        match node:
            case ast.Import(names=names):
                for one in names:
                    yield node.lineno, one.name, one.asname
            case ast.ImportFrom(module=module, level=level, names=names):
                source = resolve_name("." * level + (module or ""), self.package)
                for one in names:
                    yield node.lineno, f"{source}.{one.name}", one.asname or one.name
            case ast.Call(
                func=ast.Name("__import__" | "import_module") | ast.Attribute(attr="import_module"),
                args=[ast.Constant(str(name)), *_],
            ):
                yield node.lineno, resolve_name(name, self.package), None

    def dotted(self, expression):
        """Return an expression's text, with an imported first name spelled in full."""
        first, dot, rest = ast.unparse(expression).partition(".")
        return self.aliases.get(first, first) + dot + rest


class Tree:
    def __init__(self, root):
        self.root = root
        paths = [path for top in (*PACKAGES, *SCRIPTS) for path in (root / top).rglob("*.py")]
        modules = (Module(root, path) for path in sorted([root / "firmware/main.py", *paths]))
        self.modules = {module.name: module for module in modules}

    def __iter__(self):
        return iter(self.modules.values())

    def along(self, dotted):
        """List our modules that a dotted name passes through, outermost first."""
        parts = dotted.split(".")
        names = (".".join(parts[:count]) for count in range(1, len(parts) + 1))
        return [name for name in names if name in self.modules]

    def bases(self, module, node):
        """Yield each of our classes that a class descends from, with its module."""
        for base in node.bases:
            base = base.value if isinstance(base, ast.Subscript) else base
            dotted = module.dotted(base)
            if found := self._find_class(dotted if "." in dotted else f"{module.name}.{dotted}"):
                yield found
                yield from self.bases(*found)

    def _find_class(self, dotted):
        home, _, name = dotted.rpartition(".")
        if module := self.modules.get(home):
            if name in module.classes:
                return module, module.classes[name]
            if name in module.aliases:
                return self._find_class(module.aliases[name])
        return None


def is_private(name):
    return name.startswith("_") and name != "_" and not name.endswith("__")


def is_own(node):
    return isinstance(node.value, ast.Name) and node.value.id in ("self", "cls")


def privates_bound(scope):
    """Yield the line and the name of each private that a module's or a class's body binds."""
    for node in ast.iter_child_nodes(scope):
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            if is_private(node.name):
                yield node.lineno, node.name
        elif isinstance(node, ast.Name):
            if isinstance(node.ctx, ast.Store) and is_private(node.id):
                yield node.lineno, node.id
        else:
            yield from privates_bound(node)


def class_privates(definition, contexts):
    """Yield those, and the ones that a class's methods store or load on `self` or `cls`."""
    yield from privates_bound(definition)
    for node in ast.walk(definition):
        own = isinstance(node, ast.Attribute) and is_own(node)
        if own and isinstance(node.ctx, contexts) and is_private(node.attr):
            yield node.lineno, node.attr


def circles(tree):
    graph = {module.name: set() for module in tree}
    for module in tree:
        for _, dotted, _ in module.imports:
            if passed := tree.along(dotted):
                # The packages on the way run too, unless they hold the importer and so have begun.
                graph[module.name] |= {passed[-1], *set(passed) - set(tree.along(module.name))}
        graph[module.name].discard(module.name)
    while True:
        try:
            return TopologicalSorter(graph).prepare()
        except CycleError as error:
            circle = error.args[1][::-1]
        yield " imports ".join(circle)
        graph[circle[0]].remove(circle[1])


def upward_imports(tree):
    for module in tree:
        layer = LAYERS.get(module.name.partition(".")[0], len(LAYERS))
        for line, dotted, _ in module.imports:
            if LAYERS.get(dotted.partition(".")[0], 0) > layer:
                yield f"{module.path}:{line} imports {dotted}"


def hardware_imports(tree):
    for module in tree:
        if not module.path.startswith(("firmware/umppt/drivers/", "firmware/main.py")):
            for line, dotted, _ in module.imports:
                if dotted.partition(".")[0] in ("machine", "rp2"):
                    yield f"{module.path}:{line} imports {dotted}"


def private_imports(tree):
    for module in tree:
        for line, dotted, _ in module.imports:
            if tree.along(dotted) and any(map(is_private, dotted.split("."))):
                yield f"{module.path}:{line} imports {dotted}"
        for node in ast.walk(module.syntax):
            private = isinstance(node, ast.Attribute) and is_private(node.attr)
            if private and module.dotted(node.value) in tree.modules:
                yield f"{module.path}:{node.lineno} uses {module.dotted(node)}"


def private_attributes(tree):
    """A third party's privates pass, since only the names that we define are looked for."""
    for module in tree:
        for node in ast.walk(module.syntax):
            match node:
                case ast.Attribute(value=holder, attr=name) if not is_own(node):
                    pass
                case ast.Call(
                    func=ast.Name("getattr" | "setattr" | "hasattr"),
                    args=[holder, ast.Constant(str(name)), *_],
                ):
                    pass
                case _:
                    continue
            if ast.unparse(holder).rpartition(".")[2] == "implementation":
                continue  # MicroPython documents `sys.implementation._machine` and `_mpy`
            if is_private(name) and name not in module.privates:
                owners = [other.name for other in tree if name in other.privates]
                if owners:
                    yield f"{module.path}:{node.lineno} uses {name} of {' or '.join(owners)}"


def inherited_privates(tree):
    for module in tree:
        for definition in module.classes.values():
            for home, base in tree.bases(module, definition):
                theirs = {name for _, name in class_privates(base, (ast.Store,))}
                for line, name in class_privates(definition, (ast.Store, ast.Load)):
                    if home is not module and name in theirs:
                        yield f"{module.path}:{line} uses {name} of {home.name}.{base.name}"


def unmapped_folders(tree):
    """A folder is named as `name/` or `name` in backticks, once for each folder of that name."""
    page = (tree.root / "docs/architecture.md").read_text("utf-8")
    folders = {m.path.rpartition("/")[0] for m in tree if m.path.startswith(PACKAGES)}
    for name, count in Counter(folder.rpartition("/")[2] for folder in folders).items():
        if len(re.findall(rf"(?<![\w-]){name}[/`]", page)) < count:
            alike = sorted(folder for folder in folders if folder.endswith("/" + name))
            yield "docs/architecture.md does not name " + " or ".join(alike)


def shadowed_names(tree):
    """Importing `suncrest.log` would replace the function `suncrest.log` with the module."""
    public = {}
    for package in PACKAGES:
        module = tree.modules[package.partition("/")[2]]
        for node in module.syntax.body:
            if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "__all__":
                public[module.name] = ast.literal_eval(node.value)
    for module in tree:
        parent, _, name = module.name.rpartition(".")
        for package, names in public.items():
            if name in names and (module.is_package or parent == package):
                yield f"{module.name} shares its name with the public {package}.{name}"
