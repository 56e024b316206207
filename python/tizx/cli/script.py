"""Runs a compiled flowgraph for `tizx grc --run`. What our blocks refuse is said in one line, and
a fault in the user's own code keeps its traceback."""

import runpy
import sys
import traceback
from pathlib import Path


def main() -> None:
    del sys.argv[0]
    sys.path[0] = str(Path(sys.argv[0]).parent)  # where its embedded blocks are
    try:
        runpy.run_path(sys.argv[0], run_name="__main__")
    except (ValueError, ImportError) as error:
        *_, (frame, _) = traceback.walk_tb(error.__traceback__)
        if not frame.f_globals["__name__"].startswith("gnuradio.tizx"):
            raise
        print(f"tizx grc: {error}", file=sys.stderr)
        sys.exit(2)


if __name__ == "__main__":
    main()
