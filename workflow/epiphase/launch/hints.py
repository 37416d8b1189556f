"""Paths as a user can paste them into a shell."""

import shlex
from pathlib import Path


def pasteable(path: Path | str) -> str:
    text = str(path)
    return shlex.quote(f"./{text}" if text.startswith("-") else text)
