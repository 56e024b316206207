"""Schemes of the user's own. Only a name that a caller gives is imported, never a stored one."""

import importlib.util
import inspect
import os
import pickle
import sys
import traceback
from collections.abc import Iterable
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from .point import USERS_SCHEME, Named, digest
from .scheme import Scheme


class OwnScheme(Named):
    """The name of a subclass of `Scheme`, with the class as its `value`."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (str(self), self.code)

    @cached_property
    def code(self) -> bytes:
        """A cluster's workers get the class itself, unless its module is an installed one."""
        import cloudpickle

        module = sys.modules[self.value.__module__]
        if not {"site-packages", "dist-packages"} & set(Path(_file(module)).parts):
            cloudpickle.register_pickle_by_value(module)
        return bytes(cloudpickle.dumps(self.value))

    def version(self) -> str:
        """Changes with the code, so that a sweep does not resume another scheme's results."""
        path = Path(_file(sys.modules.get(self.value.__module__)))
        # With no file to compare, as in a notebook, it may have changed at any time.
        return digest(path.read_bytes() if path.is_file() else os.urandom(16))


def resolved(scheme: Any) -> Any:
    """An `OwnScheme` for a class, "module:name" or "file.py:name". Other names stay as they are."""
    if isinstance(scheme, str) and not USERS_SCHEME.fullmatch(scheme):
        return scheme
    kind = _imported(scheme) if isinstance(scheme, str) else scheme
    if not (inspect.isclass(kind) and issubclass(kind, Scheme)):
        raise ValueError(f"{scheme} must be a subclass of gnuradio.tizx.experiments.Scheme")
    name = scheme if isinstance(scheme, str) else f"{kind.__module__}:{kind.__qualname__}"
    return OwnScheme.of(name, kind)


def is_users_fault(error: BaseException, schemes: Iterable[str]) -> bool:
    """Whether `error` arose in the module of one of `schemes`, or in what that called."""
    ours = {_module_name(name.rsplit(":", 1)[0]).split(".")[0] for name in schemes if ":" in name}
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    names = {str(frame.f_globals.get("__name__")).split(".")[0] for frame in frames}
    foreseen = isinstance(error, ValueError | OSError | ImportError)
    return bool(ours) and (not foreseen or bool(names & ours))


def _module_name(where: str) -> str:
    """A file's is its own, since another folder or Python itself may have one of that name."""
    return digest(os.fsencode(Path(where).resolve())) if where.endswith(".py") else where


def _imported(text: str) -> Any:
    where, name = text.rsplit(":", 1)
    module, is_file = _module_name(where), where.endswith(".py")
    if not all(part.isidentifier() for part in module.split(".")):
        raise ValueError(f"{text}: write a scheme as module:name, or file.py:name")
    if (folder := str(Path(where).resolve().parent if is_file else Path.cwd())) not in sys.path:
        sys.path.append(folder)
    if is_file and module not in sys.modules:
        spec: Any = importlib.util.spec_from_file_location(module, where)
        sys.modules[module] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[module])
        except BaseException:
            del sys.modules[module]
            raise
    try:
        found = importlib.import_module(module)
    except ModuleNotFoundError as error:
        if not f"{module}.".startswith(f"{error.name}."):
            raise  # the module is there, and lacks something itself
        raise ValueError(f"{text}: there is no module {module} in {folder}, or installed") from None
    if not hasattr(found, name):
        raise ValueError(f"{_file(found) or module} has no {name}")
    return getattr(found, name)


def _file(module: Any) -> str:
    return getattr(module, "__file__", None) or ""


@lru_cache(maxsize=16)
def _unpickled(name: str, code: bytes) -> Named:
    scheme = OwnScheme.of(name, pickle.loads(code))
    vars(scheme)["code"] = code  # the scheduler passes it on, and lacks the module
    return scheme
