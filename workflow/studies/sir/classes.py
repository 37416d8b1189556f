"""The census's classes, matched to the cases of the config."""

from string import ascii_lowercase
from typing import Any

from epiphase.hooks import Portrait, Study


def lettered_classes(study: Study) -> dict[str, tuple[dict[str, Any], Portrait]]:
    """Return each class that the census found, by its letter in Figure 1, with the portrait that shows it.

    A class is shown by the first case that has its signature, or else at the census's own witness.
    """
    found = {entry["signature"]: entry for entry in study.census("portraits")["classes"]}
    shown = [(found.pop(p.signature), p) for p in map(study.portrait, study.cases) if p.signature in found]
    shown += [(entry, Portrait.unpacked(entry["portrait"])) for entry in found.values()]
    return dict(zip(ascii_lowercase, shown, strict=False))
