"""`python -m epiphase`."""

import os
import sys

# Python has put the current folder first, where a user's random.py would be taken for the library's.
if not sys.flags.safe_path and sys.path[0] == os.getcwd():  # noqa: PTH109 (pathlib would be imported from there)
    del sys.path[0]

from epiphase.cli.main import console

raise SystemExit(console())
