"""What SoapySDR knows and gr-soapy does not pass on, from the C library that gr-soapy loads.

SoapySDR's own Python module is a separate package, which GNU Radio does not bring.
"""

import ctypes
import ctypes.util
from collections.abc import Iterator
from contextlib import contextmanager
from ctypes import POINTER, byref, c_bool, c_char_p, c_int, c_size_t, c_void_p
from functools import cache
from typing import Any, NamedTuple


class Device(NamedTuple):
    handle: int  # the same for all who have one radio open
    driver: str
    model: str
    full_duplex: bool


class _Kwargs(ctypes.Structure):
    _fields_ = ("size", c_size_t), ("keys", POINTER(c_char_p)), ("values", POINTER(c_char_p))


@contextmanager
def described(args: str) -> Iterator[Device]:
    """Keeps a device open. Raises RuntimeError with the driver's words."""
    if not (address := _call("Device_makeStrArgs", c_void_p, args.encode())):
        raise RuntimeError(_text("Device_lastError"))
    handle = c_void_p(address)
    try:
        keys = (_text(f"Device_get{key}Key", handle) for key in ("Driver", "Hardware"))
        duplex = _call("Device_getFullDuplex", c_bool, handle, c_int(0), c_size_t(0))
        yield Device(address, next(keys), next(keys), duplex)
    finally:
        _call("Device_unmake", c_int, handle)


def modules() -> list[str]:
    """The files of the drivers that are installed."""
    count = c_size_t()
    paths = _call("_listModules", POINTER(c_char_p), byref(count))
    return [_decoded(path) for path in paths[: count.value]]


def devices() -> list[dict[str, str]]:
    """Searches with every driver, and some search the network."""
    count = c_size_t()
    found = _call("Device_enumerateStrArgs", POINTER(_Kwargs), b"", byref(count))
    return [
        {_decoded(entry.keys[n]): _decoded(entry.values[n]) for n in range(entry.size)}
        for entry in found[: count.value]
    ]


def version() -> str:
    return _text("_getLibVersion")


@cache
def _library() -> ctypes.CDLL:
    from gnuradio.soapy import soapy_python

    # Except on Windows, a module's handle finds the symbols of the very libraries that it uses.
    library = ctypes.CDLL(soapy_python.__file__)
    if hasattr(library, "SoapySDR_getLibVersion"):
        return library
    return ctypes.CDLL(ctypes.util.find_library("SoapySDR"))


def _call(name: str, result: Any, *args: Any) -> Any:
    function = getattr(_library(), f"SoapySDR{name}")
    function.restype = result
    return function(*args)


def _text(name: str, *args: Any) -> str:
    return _decoded(_call(name, c_char_p, *args))


def _decoded(text: bytes | None) -> str:
    return (text or b"").decode(errors="replace")
