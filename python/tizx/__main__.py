"""`python -m gnuradio.tizx` is the `tizx` command."""

import sys

from .cli import main

if __name__ == "__main__":
    sys.exit(main())
