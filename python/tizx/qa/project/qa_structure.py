import ast
import doctest
import importlib
import pkgutil
import shutil
import sys
from pathlib import Path

import pytest
import yaml
from gnuradio import tizx
from support import ROOT, run

LAYERS = dict(
    phy=0, link=1, downlink=2, io=2, experiments=3, blocks=4, flowgraphs=5, bench=6, cli=7
)
MODULES = [
    m.name for m in pkgutil.walk_packages(tizx.__path__, "gnuradio.tizx.") if m.name.count(".") > 2
]


@pytest.mark.parametrize("layer", LAYERS)
def test_imports_point_one_way(layer):
    root = Path(tizx.__path__[0])
    paths = list((root / layer).rglob("*.py"))
    assert paths
    for path in paths:
        depth = len(path.relative_to(root).parts)
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.level == depth:
                for name in [node.module] if node.module else [alias.name for alias in node.names]:
                    assert LAYERS.get(name.split(".")[0], -1) < LAYERS[layer], path


def test_the_libraries_load_no_gnu_radio():
    libraries = [name for name in MODULES if LAYERS[name.split(".")[2]] < LAYERS["blocks"]]
    done = run(
        sys.executable,
        "-c",
        f"import sys, {', '.join(libraries)}; print('gnuradio.gr' in sys.modules)",
    )
    assert done.stdout == "False\n", done.stderr


def test_the_examples_in_docstrings():
    results = [doctest.testmod(importlib.import_module(name)) for name in MODULES]
    assert sum(r.failed for r in results) == 0 < sum(r.attempted for r in results)


def test_gnu_radios_tools_know_the_module(tmp_path):
    done = run(
        sys.executable,
        shutil.which("gr_modtool"),
        "info",
        "--python-readable",
        cwd=ROOT,
        env={"HOME": str(tmp_path)},
    )
    info = ast.literal_eval(done.stdout.splitlines()[-1])
    assert (info["modname"], info["version"]) == ("tizx", "310")
    manifest = yaml.safe_load((ROOT / "MANIFEST.yml").read_text())
    assert all(isinstance(manifest[key], list) for key in ("tags", "author", "copyright_owner"))
    recipe = yaml.safe_load((ROOT / ".conda/recipe/recipe.yaml").read_text())
    assert recipe["package"]["version"] == tizx.__version__
