"""Sphinx's settings. The pages are plain Markdown: all that only the site has is added here."""

import re
import sys
from pathlib import Path

from gnuradio import tizx
from sphinx.application import Sphinx

sys.path.insert(0, str(Path(__file__).with_name("reference")))
import generate

project, release, copyright = "gr-tizx", tizx.__version__, "The gr-tizx contributors"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title = "furo", "gr-tizx"
html_copy_source = False
myst_heading_anchors = 3
default_role, highlight_language = "code", "none"
add_module_names = toc_object_entries = False
autodoc_member_order, autodoc_typehints = "bysource", "signature"
autodoc_type_aliases = {"ArrayLike": "ArrayLike"}
napoleon_use_ivar, napoleon_use_param = True, False


def _complete(app: Sphinx, name: str, source: list[str]) -> None:
    text = re.sub(r"<!-- generated: (\w+) -->", lambda m: getattr(generate, m[1])(), source[0])
    for section in text.split("\n## ")[1:] if name == "index" else ():
        pages = "\n".join(re.findall(r"^\| (\[.*?\]\(.*?\))", section, re.MULTILINE))
        entries = re.sub(r"\[(.*)\]\((.*)\)", r"\1 <\2>", pages)
        text += f"\n```{{toctree}}\n:hidden:\n:caption: {section.splitlines()[0]}\n{entries}\n```\n"
    source[0] = text


def setup(app: Sphinx) -> None:
    app.connect("source-read", _complete)
    app.connect("autodoc-process-docstring", generate.as_rst, priority=100)
