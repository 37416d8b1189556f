"""`epiphase init`: a new project with one small study."""

from pathlib import Path

from epiphase.model.errors import InputError
from epiphase.model.layout import WORKFLOW
from epiphase.model.storage import write_text

TEMPLATE = WORKFLOW / "template"


def make_project(folder: Path) -> str:
    files = {folder / path.relative_to(TEMPLATE): path for path in sorted(TEMPLATE.rglob("*.yaml"))}
    if taken := [str(path) for path in files if path.exists() or path.is_symlink()]:
        raise InputError(f"{', '.join(taken)} would be overwritten, so nothing was written. Choose another folder.")
    for target, source in files.items():
        write_text(target, source.read_text(encoding="utf-8"))
    return "\n".join([*(f"wrote {path}" for path in files), f"Next: epiphase reproduce {folder}"])
