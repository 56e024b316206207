"""Describes what users can depend on: names, signatures, blocks, flags and JSON fields.

To pin a release, run this with that release installed, and keep the result in its folder:

    python surface.py > COMMIT/surface.json
"""

import argparse
import dataclasses
import importlib
import inspect
import json
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import yaml
from gnuradio import tizx
from gnuradio.tizx import cli
from gnuradio.tizx.cli import locations

# Short runs, whose JSON is described. The tests of `paper` and `bench` check their own fields.
RUNS = [
    "simulate --bytes 300 --output sim",
    "sweep --gamma 2 --max-words 2000 --output sweep",
    "rx --from air.cf32 --output copy",
    "downlink --words 2000 --soundings 1",
    "measure --to curve.cf32 --gamma 2 --words 600",
    "measure --from curve.cf32 --output curve",
    "doctor --no-devices",
]


def ours(value):
    return getattr(value, "__module__", "").startswith("gnuradio.tizx")


def shown(default):
    return "a function" if callable(default) else repr(default)


def signature(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else shown(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(name, kind):
    """A class's constructor, and each public method, property and field that we define."""
    is_tuple = issubclass(kind, tuple)
    found = {name: signature(kind if is_tuple or not ours(kind.__init__) else kind.__init__)}
    for base in reversed(list(filter(ours, kind.__mro__))):
        for member in vars(base):
            if not member.startswith("_") and not (member in PLUMBING and name.count(".") == 0):
                value = getattr(kind, member)
                found[f"{name}.{member}"] = signature(value) if callable(value) else None
    if dataclasses.is_dataclass(kind):
        found |= {f"{name}.{field.name}": None for field in dataclasses.fields(kind)}
    return found


# What the scheduler and our own base classes call on a block, and no program does.
PLUMBING = {
    *("forecast", "general_work", "start", "stop", "to_basic_block", "step", "listen", "publish"),
    *("take", "flush", "emit", "backlog", "drain", "process", "next_burst", "checked", "read"),
    "write",
}


def names():
    found = {}
    for name in tizx.__all__:
        value = getattr(tizx, name)
        exported = getattr(value, "__all__", []) if inspect.ismodule(value) else None
        entries = {f"{name}.{n}": getattr(value, n) for n in exported or []}
        for path, entry in ({name: value} if exported is None else entries).items():
            if inspect.isclass(entry) and not issubclass(entry, Exception):
                found |= members(path, entry)
            else:
                found[path] = signature(entry) if inspect.isfunction(entry) else None
    burst = tizx.link.Transmitter().burst(b"x")  # what the library hands back
    return found | members("link.Burst", type(burst)) | members("link.Header", type(burst.header))


def blocks():
    found = {}
    for path in sorted(locations.blocks().glob("*.block.yml")):
        block = yaml.safe_load(path.read_text())
        found[block["id"]] = {
            "parameters": {
                p["id"]: {"default": str(p.get("default")), "options": p.get("options", [])}
                for p in block.get("parameters", [])
            },
            **{
                side: [
                    [port.get("id"), port["domain"], port.get("dtype")]
                    for port in block.get(side, [])
                ]
                for side in ("inputs", "outputs")
            },
        }
    return found


def flags():
    found = {}
    for command in cli._COMMANDS:
        parser = argparse.ArgumentParser()
        importlib.import_module(f"gnuradio.tizx.cli.{command}").configure(parser)
        for action in parser._actions:
            for flag in action.option_strings or [action.dest]:
                found[f"{command} {flag}"] = {
                    "default": repr(action.default),
                    "nargs": action.nargs,
                    "required": action.required,
                    "options": list(action.choices or []),
                }
    return found


def fields(value, prefix):
    if isinstance(value, dict):
        return {path for key in value for path in fields(value[key], f"{prefix}.{key}")}
    if isinstance(value, list) and value:
        return {path for item in value for path in fields(item, prefix)}
    return {prefix}


@cache
def json_fields():
    found = set()
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "file").write_bytes(b"x")
        command = [sys.executable, "-m", "gnuradio.tizx"]
        options = dict(cwd=folder, capture_output=True, check=True)
        subprocess.run([*command, "tx", "file", "--to", "air.cf32"], **options)
        for line in RUNS:
            done = subprocess.run([*command, *line.split(), "--json"], **options)
            found |= fields(json.loads(done.stdout), line.split()[0])
    return sorted(found)


if __name__ == "__main__":
    parts = {"names": names(), "blocks": blocks(), "flags": flags()}
    parts["json"] = dict.fromkeys(json_fields())
    texts = (
        f'"{part}": {{\n' + ",\n".join(json.dumps({k: v})[1:-1] for k, v in entries.items()) + "\n}"
        for part, entries in parts.items()
    )
    print("{" + ",\n".join(texts) + "}")  # an entry a line, so that a diff can be read
