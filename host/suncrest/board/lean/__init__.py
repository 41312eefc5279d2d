"""Rewrite the firmware's source so that it does the same in less of a board's heap.

MicroPython keeps every global, and the text of every name, in the heap. So the source can be
written for its reader, and these passes take out what only a reader needs. Each leaves a name
alone when in doubt, and above all when a string spells it, since `getattr` may then ask for it.
"""

import ast

from .constants import inline_constants
from .names import make_imports_absolute, shorten_arguments, shorten_own_names
from .syntax import names_read, source_of, without_notes
from .unused import drop_unused

# Users import these, call their classes by keyword and subclass them; main.py goes as written.
_PUBLIC = ("umppt/controller.py", "umppt/trackers/base.py", "umppt/__init__.py", "main.py")


def lean_sources(sources: dict[str, str]) -> dict[str, str]:
    """Return each source, rewritten, by its place. Whatever imports them must be among them."""
    program = {place: ast.parse(text, place) for place, text in sources.items()}
    once_read = {place: names_read(tree) for place, tree in program.items()}
    program = {place: without_notes(tree) for place, tree in program.items()}
    inline_constants(program)
    drop_unused(program, once_read)
    shorten_own_names(program, _PUBLIC)
    shorten_arguments(program, _PUBLIC)
    make_imports_absolute(program)
    return {place: source_of(tree) for place, tree in program.items()}
