"""A second copy of `umppt`, in which numba compiles the busiest viper functions.

A chip compiles those too, and interpreted they take half of a run's time. The source is the same,
and so is every result. `umppt` itself is left as it is.
"""

import sys
from array import array
from collections.abc import Callable
from functools import cache
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from threading import Lock
from types import FunctionType, SimpleNamespace
from typing import Any

from numba import int64, njit, typeof

import umppt
from umppt.trackers import base

_PACKAGE = "_quick_umppt"
_BUSIEST = (
    *("begin_tick", "sense", "accumulate", "guard", "steer", "dither"),
    *("put_sample", "advance_uptime", "write_sample", "write_header", "seal", "_drop_front"),
    "limit",
)
_LOADING = Lock()
_DISPATCHERS: dict[int, Any] = {}  # by the id of the entry point that stands for each


def quick_name(name: str) -> str:
    """Return the name under which to import the copy of `umppt`, or of one of its modules."""
    with _LOADING:
        _load()
    return _PACKAGE + name.removeprefix("umppt")


@cache
def _load() -> None:
    spec = spec_from_file_location(_PACKAGE, umppt.__file__)
    assert spec and spec.loader
    sys.modules[_PACKAGE] = package = module_from_spec(spec)
    sys.modules[_PACKAGE + ".trackers.base"] = base  # users' trackers derive from this one
    native: Any = import_module(_PACKAGE + ".support.native")
    native.micropython = SimpleNamespace(viper=_viper)
    native.ptr8, native.ptr16, native.ptr32 = map(typeof, (bytearray(), array("H"), array("i")))
    spec.loader.exec_module(package)


def _viper(function: Callable[..., int]) -> Any:
    if function.__name__ not in _BUSIEST:
        return function
    # With a signature it is compiled at import, and not while a virtual board should be answering.
    *given, returned = (
        int64 if hint is int else hint for hint in function.__annotations__.values()
    )
    # numba must see its own objects for the compiled functions that this one calls.
    scope = {name: _DISPATCHERS.get(id(item), item) for name, item in function.__globals__.items()}
    signature = returned(*given)
    dispatcher = njit(signature, cache=True, boundscheck=True)(
        FunctionType(function.__code__, scope)
    )
    # A dispatcher spends longer on its arguments' types than these functions do on their work.
    # The entry point takes the signature on trust, as viper does.
    entry_point = dispatcher.get_overload(signature)
    _DISPATCHERS[id(entry_point)] = dispatcher
    return entry_point
