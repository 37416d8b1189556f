"""What one check found."""

from dataclasses import dataclass, field
from typing import Any

EXACT, ENCLOSED, NUMERICAL = BASES = ("exact", "enclosed", "numerical")
REFUTED, MISPRINT, UNDECIDED, CONFIRMED = VERDICTS = ("refuted", "misprint", "undecided", "confirmed")


@dataclass(frozen=True)
class Outcome:
    holds: bool | None  # None if it could not be decided
    basis: str
    evidence: str
    correction: str = ""  # what is true instead, where the check itself shows that
    formulas: list[str] = field(default_factory=list)  # the correction in LaTeX
    certificate: dict[str, Any] | None = None


def undecided(reason: str) -> Outcome:
    return Outcome(None, "", reason)


def weakest(bases: list[str]) -> str:
    return max(bases, key=BASES.index, default=EXACT)
