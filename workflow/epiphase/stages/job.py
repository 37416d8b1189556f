"""What every rule's script does around its work."""

import gc
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from typing import Any

from epiphase.model.errors import InputError


@contextmanager
def logged(snakemake: Any) -> Iterator[None]:
    """Send a job's output to its log. An error also goes to the terminal; bad input shows no traceback."""
    with Path(snakemake.log[0]).open("w", encoding="utf-8") as log:
        try:
            with redirect_stdout(log), redirect_stderr(log):
                yield
        except Exception as error:
            traceback.print_exc(file=log)
            if isinstance(error, InputError):
                sys.exit(f"error: {error}")
            raise
    gc.freeze()  # the process ends now, and need not first walk through all of SymPy
