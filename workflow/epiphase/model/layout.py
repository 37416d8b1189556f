"""Where the workflow's own files are, and which library code a script depends on."""

import hashlib
import re
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
# An installed package carries the Snakefile and the workflow folder inside it.
ROOT = PACKAGE / "bundle" if (PACKAGE / "bundle").is_dir() else PACKAGE.parents[1]
WORKFLOW = ROOT / "workflow"

_IMPORT = re.compile(r"^\s*from (epiphase|)\.([\w.]+) import", re.MULTILINE)


@cache
def _imports(path: Path) -> list[Path]:
    found = _IMPORT.findall(path.read_text(encoding="utf-8", errors="replace"))
    modules = [(PACKAGE if package else path.parent).joinpath(*name.split(".")) for package, name in found]
    return [module.with_suffix(".py") for module in modules if module.with_suffix(".py").is_file()]


def code_closure(*paths: Path) -> list[Path]:
    """Return the given files that exist, with every library or study module that they import in turn."""
    seen: set[Path] = set()
    pending = [path for path in paths if path.is_file()]
    while pending:
        path = pending.pop()
        if path not in seen:
            seen.add(path)
            pending += _imports(path)
    return sorted(seen)


@cache
def code_digest(*paths: Path) -> str:
    """Return a text that changes whenever the closure of the files does, wherever they are kept."""
    return hashlib.sha256(b"".join(sorted(map(_digest, code_closure(*paths))))).hexdigest()[:16]


@cache
def _digest(path: Path) -> bytes:
    return hashlib.sha256(path.name.encode() + path.read_bytes()).digest()
