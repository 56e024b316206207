"""Where this installation keeps its GRC files."""

from pathlib import Path


def share() -> Path:
    """The share/gnuradio folder that was installed together with this package."""
    for prefix in Path(__file__).parents:
        if (prefix / "share/gnuradio/grc/blocks/tizx_mapper.block.yml").exists():
            return prefix / "share/gnuradio"
    raise FileNotFoundError("the GRC blocks were not installed with the package: reinstall gr-tizx")


def blocks() -> Path:
    return share() / "grc/blocks"


def examples() -> Path:
    return share() / "examples/tizx"
