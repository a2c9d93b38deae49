"""A digest of a user's own code, by which a checkpoint notices that a method has changed.

It covers each function's instructions and defaults, and follows the user's functions, classes and objects that it
names, with their numbers, strings and arrays. It leaves out what is more likely state than a setting: any variable or
attribute that this code assigns, and the contents of a list, dict or set that it merely names. Installed libraries
count by name alone.
"""

import dis
import functools
import hashlib
import inspect
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

_PLAIN = (type(None), bool, int, float, complex, str, bytes, np.generic)
_LIBRARY_FOLDERS = tuple({sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")})
_ASSIGNMENTS = ("STORE_DEREF", "STORE_GLOBAL")


def fingerprint(value: Any) -> str:
    """The digest of all the user's code in this value, or an empty string if it holds none."""
    walk = _Walk()
    walk.add(value)
    if walk.has_own_code:
        return hashlib.sha256(repr(walk.parts).encode()).hexdigest()[:16]
    return ""


def _is_ours(definition: Any) -> bool:
    return str(definition.__module__).partition(".")[0] == "bayes_srgm"


def _is_installed(definition: Any) -> bool:
    """Whether a function or a class comes from Python, from a library or from this package."""
    module = str(definition.__module__)
    file = getattr(sys.modules.get(module), "__file__", None) or ""
    is_library = module != "__main__" and file.startswith(_LIBRARY_FOLDERS)
    return _is_ours(definition) or is_library or module in sys.builtin_module_names


def _nested(code: types.CodeType) -> Iterator[types.CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _nested(constant)


def _operands(function: types.FunctionType, operations: tuple[str, ...]) -> set[str]:
    instructions = (one for code in _nested(function.__code__) for one in dis.get_instructions(code))
    return {one.argval for one in instructions if one.opname in operations}


def _methods(kind: type) -> dict[str, types.FunctionType]:
    """Those that the user wrote, in this class or in its bases."""
    methods = {}
    for base in reversed(kind.__mro__):
        for name, member in () if _is_installed(base) else vars(base).items():
            function = getattr(member, "__func__", None) or getattr(member, "fget", member)
            if inspect.isfunction(function):
                methods[name] = function
    return methods


class _Walk:
    """A walk over a value and all that it refers to, which collects the parts of its digest."""

    def __init__(self) -> None:
        self.parts: list[Any] = []
        self.has_own_code = False
        self._seen: dict[int, Any] = {}  # it keeps each object alive, so that no id is used twice

    def add(self, value: Any) -> None:
        """Add a value, and whatever it refers to."""
        if isinstance(value, _PLAIN):
            self.parts.append(repr(value))
        elif isinstance(value, np.ndarray):
            self.parts.append(value.tolist() if value.dtype != object else value.shape)
        elif isinstance(value, frozenset | set):
            self.parts.append(sorted(map(repr, value)))
        elif isinstance(value, tuple):
            for member in value:
                self.add(member)
        elif id(value) not in self._seen:
            self._seen[id(value)] = value
            self._add_object(value)

    def _add_object(self, value: Any) -> None:
        if isinstance(value, list | Mapping):
            self.add(tuple(value.items() if isinstance(value, Mapping) else value))
        elif isinstance(value, types.CodeType):
            self.add((value.co_code, value.co_names, value.co_consts))
        elif isinstance(value, functools.partial):
            self.add((value.func, value.args, value.keywords))
        elif inspect.ismethod(value):
            self.add((value.__func__, value.__self__))
        elif inspect.ismodule(value):
            self.add(value.__name__)
        elif inspect.isfunction(value) and not _is_installed(value):
            self._add_function(value)
        elif inspect.isclass(value) and not _is_installed(value):
            self.add(_methods(value))
            self.add({name: x for name, x in vars(value).items() if isinstance(x, _PLAIN) and name[:2] != "__"})
        elif inspect.isroutine(value) or inspect.isclass(value) or isinstance(value, np.ufunc):
            self.add((getattr(value, "__name__", ""), getattr(value, "__wrapped__", None)))
        else:
            self._add_instance(value)

    def _add_function(self, function: types.FunctionType) -> None:
        self.has_own_code = True
        self.add((function.__code__, function.__defaults__, function.__kwdefaults__))
        names = _operands(function, ("LOAD_GLOBAL",))
        outer = {name: function.__globals__[name] for name in sorted(names) if name in function.__globals__}
        for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
            outer[name] = cell.cell_contents if cell != types.CellType() else None
        assigned = _operands(function, _ASSIGNMENTS)
        attributes = sorted(_operands(function, ("LOAD_ATTR",)))
        for name, value in outer.items():
            if name not in assigned and not isinstance(value, list | dict | set):
                self.add(value)
            if inspect.ismodule(value):  # as in helpers.forecast(...), where the module is the user's
                members = (vars(value).get(attribute) for attribute in attributes)
                self.add(tuple(one for one in members if inspect.isfunction(one) and not _is_installed(one)))

    def _add_instance(self, value: Any) -> None:
        kind = type(value)
        self.add(kind)
        if hasattr(kind, "__dataclass_fields__") and _is_ours(kind):  # such as a Curve, which holds the user's formula
            self.add(tuple(getattr(value, name) for name in kind.__dataclass_fields__))
        elif not _is_installed(kind):
            later = [function for name, function in _methods(kind).items() if not name.endswith("init__")]
            assigned = set().union(*(_operands(function, ("STORE_ATTR",)) for function in later))
            for name, member in getattr(value, "__dict__", {}).items():
                if name not in assigned and not isinstance(member, list | dict | set):
                    self.add((name, member))
