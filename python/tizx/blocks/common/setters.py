"""Setters that a control may call with anything."""

import sys
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

from . import lifetime

_Method = TypeVar("_Method", bound=Callable[..., None])


def setter(method: _Method) -> _Method:
    """While the block runs, a value that `method` refuses is only logged, and the last good one
    holds. So it is in any callback of Qt's, where an exception would end the program."""

    @wraps(method)
    def guarded(block: Any, *args: Any, **keywords: Any) -> None:
        try:
            method(block, *args, **keywords)
        except (ValueError, TypeError) as error:
            inner = vars(block).get("_inner", block)
            if inner not in lifetime.running and not _in_qt_callback():
                raise
            name = method.__name__.removeprefix("set_")
            inner.log.warn(f"{error}, so its {name} stays as it was")

    return cast(_Method, guarded)


def _in_qt_callback() -> bool:
    core = sys.modules.get("PyQt5.QtCore")
    return bool(core and core.QThread.currentThread().loopLevel())
