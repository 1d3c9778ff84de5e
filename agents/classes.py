"""Classes that stand where the name of a strategy or forecaster does."""

import dis
import pickle
import sys
from contextlib import suppress
from functools import cached_property
from hashlib import sha256
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any, Self

from ..data.core.errors import InputError


class NamedClass(str):
    """A class that cannot be imported, such as one from a notebook. Stored results keep only its text."""

    _pickled: bytes
    _digest: str | None = None

    @classmethod
    def of(cls, name: str, kind: type[Any]) -> Self:
        named = cls(name)
        named.__dict__["kind"] = kind
        return named

    @cached_property
    def kind(self) -> type[Any]:
        """In a worker, it is rebuilt when first used, so that a failure is that of one run."""
        try:
            return pickle.loads(self._pickled)
        except Exception as error:
            raise InputError(
                f"a worker cannot rebuild {self} ({type(error).__name__}: {error}); "
                "install what it imports there, or run with workers=1"
            ) from error

    def digest(self) -> str:
        """Changes with its code and the values that it reads. A worker gives that of the original."""
        return self._digest or _fingerprint(self.kind, {}).hex()

    def pickled(self) -> bytes:
        """The class itself, with all that it refers to."""
        import cloudpickle

        home = sys.modules.get(self.kind.__module__)
        borrowed = home is not None and home.__name__ not in cloudpickle.list_registry_pickle_by_value()
        if borrowed:
            cloudpickle.register_pickle_by_value(home)
        try:
            return cloudpickle.dumps(self.kind)
        except Exception as error:
            raise InputError(
                f"{self} cannot be sent to another process ({error}); "
                "make that object in its __init__, or run with workers=1"
            ) from error
        finally:
            if borrowed:
                cloudpickle.unregister_pickle_by_value(home)

    def __reduce__(self) -> tuple[Any, ...]:
        pickled = self.pickled() if self._digest is None else self._pickled
        return type(self), (str(self),), {"_pickled": pickled, "_digest": self.digest()}

    def __deepcopy__(self, _: object) -> Self:
        return self


def is_importable(thing: type[Any] | FunctionType) -> bool:
    """Whether another process would find a class or function under its name."""
    module = thing.__module__ or "__main__"
    found: Any = sys.modules.get(module)
    for part in thing.__qualname__.split("."):
        found = getattr(found, part, None)
    if found is not thing or module == "__main__":
        return False
    return any(finder.find_spec(module.partition(".")[0], None) for finder in sys.meta_path)


def module_file(name: str) -> Path | None:
    """The source of a module that has been imported."""
    file = getattr(sys.modules.get(name), "__file__", None)
    return Path(file) if isinstance(file, str) and Path(file).is_file() else None


def _fingerprint(value: Any, seen: dict[int, tuple[object, bytes]]) -> bytes:
    """Hashes what an object does. A pickle would not do: it also holds cell numbers and addresses."""
    if value is None or isinstance(value, str | bytes | int | float | complex):
        return sha256(value if isinstance(value, bytes) else ascii(value).encode()).digest()
    if id(value) not in seen:
        seen[id(value)] = value, b""  # This ends a circle, and keeps its id from being used again.
        parts = [_fingerprint(part, seen) for part in _parts(value)]
        parts = sorted(parts) if isinstance(value, set | frozenset) else parts
        seen[id(value)] = value, sha256(b"".join([type(value).__name__.encode(), *parts])).digest()
    return seen[id(value)][1]


def _parts(value: Any) -> list[Any]:
    if isinstance(value, list | tuple | set | frozenset):
        return list(value)
    if isinstance(value, dict | MappingProxyType):
        return list(value.items())
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, ModuleType):
        return [value.__name__, (file := module_file(value.__name__)) and file.read_bytes()]
    if isinstance(value, type | FunctionType) and is_importable(value):
        return [value.__qualname__, sys.modules[value.__module__]]
    if isinstance(value, type):
        return _class_parts(value)
    if isinstance(value, FunctionType):
        return _function_parts(value)
    if isinstance(value, property):
        return [value.fget, value.fset]
    if isinstance(value, cached_property):
        return [value.func]
    # Static and cached methods, and compiled functions, stand for the function that they wrap.
    with suppress(Exception):
        return [value.__wrapped__]
    with suppress(Exception):
        state = value.__reduce_ex__(4)
        return [state] if isinstance(state, str) else [*state[:3], *(list(rest or ()) for rest in state[3:5])]
    return []  # An open file or a lock is known by its type alone.


def _class_parts(kind: type[Any]) -> list[Any]:
    own = {
        name: value
        for name, value in vars(kind).items()
        if isinstance(value, FunctionType) or not name.startswith(("__", "_abc_"))
    }
    defaults = {name: field.default for name, field in getattr(kind, "model_fields", {}).items()}
    return [kind.__name__, kind.__bases__, sorted(own.items()), defaults]


def _function_parts(function: FunctionType) -> list[Any]:
    codes = [function.__code__]
    names = set()
    for code in codes:
        codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
        names |= {op.argval for op in dis.get_instructions(code) if op.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    read = [(name, function.__globals__[name]) for name in sorted(names & function.__globals__.keys())]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet set
            read.append(("", cell.cell_contents))
    return [function.__code__, function.__defaults__, function.__kwdefaults__, read]
