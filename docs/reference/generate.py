"""The bodies of the reference pages, from docstrings, GRC's definitions and the commands' help."""

import argparse
import importlib
import inspect
import re
from typing import Any

import yaml
from gnuradio import tizx
from gnuradio.tizx import cli
from gnuradio.tizx.cli import locations

_PORT = re.compile(r"(Inputs?|Outputs?|Inputs and outputs|Messages?)\b[^:.]*(\.\.\.)?:")
_PLUMBING = {"start", "stop", "step", "deliver", "next_burst", "take_frames", "forecast"}


def blocks() -> str:
    definitions = [
        yaml.safe_load(path.read_text()) for path in locations.blocks().glob("tizx_*.yml")
    ]
    by_name = {definition["id"].removeprefix("tizx_"): definition for definition in definitions}
    groups: dict[str, list[str]] = {}
    for name in filter(by_name.__contains__, tizx.__all__):
        definition = by_name[name]
        fields = ", ".join(f"{p['label']} (`{p['id']}`)" for p in definition["parameters"])
        groups.setdefault(definition["category"].split("/")[-1], []).append(
            f"### {definition['label']}\n\n{_described(tizx, name)}\nIts fields in GRC: {fields}.\n"
        )
    groups["Your own"] = [_described(tizx, "FrameBlock", "process", "emit")]
    return "\n".join(f"## {title}\n\n" + "\n".join(parts) for title, parts in groups.items())


def library() -> str:
    parts = []
    for module in tizx.phy, tizx.link, tizx.experiments:
        parts.append(f"## {module.__name__.split('.')[-1]}\n\n{module.__doc__}\n")
        parts += [f"### {name}\n\n{_described(module, name)}" for name in module.__all__]
    tags = _rst(".. automodule:: gnuradio.tizx.tags\n   :members:")
    return "\n".join([*parts, f"## tags\n\n{tags}"])


def commands() -> str:
    parts = []
    for name in cli._COMMANDS:
        module = importlib.import_module(f"gnuradio.tizx.cli.{name}")
        parser = argparse.ArgumentParser(
            f"tizx {name}", formatter_class=lambda prog: argparse.HelpFormatter(prog, width=84)
        )
        module.configure(parser)
        parts.append(f"## tizx {name}\n\n{module.__doc__}\n\n```text\n{parser.format_help()}```\n")
    return "\n".join(parts)


def as_rst(app: Any, what: str, name: str, item: Any, options: Any, lines: list[str]) -> None:
    """Our docstrings are plain text. This lists their lines on ports, which would run together,
    and keeps the bars and stars of formulas from being read as markup."""
    listing = False
    for number, line in enumerate(lines):
        starts = what == "class" and _PORT.match(line)
        listing = bool(line and (starts or listing))
        if not line.lstrip().startswith((">>>", "...")):
            line = re.sub(r"`.*?`|([|*])", lambda m: "\\" * bool(m[1]) + m[0], line)
        lines[number] = ("- " if starts else "  " * listing) + line


def _described(module: Any, name: str, *members: str) -> str:
    item = getattr(module, name)
    head = f".. currentmodule:: {module.__name__}\n\n"
    if not inspect.isclass(item):
        return _rst(f"{head}.. autofunction:: {name}")
    listed = ", ".join(members or _members(item))
    options = f"\n   :members: {listed}\n   :undoc-members:" if listed else ""
    return _rst(f"{head}.. autoclass:: {name}{options}")


def _members(kind: type) -> list[str]:
    """Those for users: not GNU Radio's, nor what the blocks' bases offer to their subclasses."""
    inner = ("gnuradio.tizx.blocks.common.base", "gnuradio.tizx.blocks.common.frames")
    bases = [b for b in kind.__mro__ if b.__module__.startswith("gnuradio.tizx")]
    bases = [b for b in bases if b.__module__ not in inner and b is not tizx.FrameBlock]
    names = {name for base in bases for name in vars(base) if not name.startswith("_")}
    hidden = _PLUMBING | {"process", "measured", "collect"}
    fields = getattr(kind, "__dataclass_fields__", {})
    return sorted(names - hidden - set(fields))


def _rst(text: str) -> str:
    return f"```{{eval-rst}}\n{text}\n```\n"
