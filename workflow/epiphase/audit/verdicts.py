"""From checks to verdicts. A claims file says what is claimed and what rests on it, never what is true."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from functools import partial
from graphlib import CycleError, TopologicalSorter
from typing import Any

from epiphase.algebra.derivation import Derivation
from epiphase.audit.algebraic import Claim, change, empty, identity, listed, number, possible, sign
from epiphase.audit.dynamical import cycles, fate
from epiphase.audit.outcome import CONFIRMED, MISPRINT, REFUTED, UNDECIDED, Outcome, undecided, weakest
from epiphase.audit.setting import Setting
from epiphase.flow.options import Numerics
from epiphase.model.document import Document
from epiphase.model.progress import progress
from epiphase.model.reader import located


@dataclass
class Finding:
    id: str
    where: str
    statement: str
    verdict: str
    basis: str
    correction: str
    evidence: str
    formulas: list[str]
    headline: bool


class Audit:
    def __init__(self, document: Document, derivation: Derivation, numerics: Numerics) -> None:
        """The document has passed `check_claims`."""
        self.document, self.derivation, self.numerics = document, derivation, numerics
        self.claims: dict[str, Claim] = document.data["claims"]
        self.checks: dict[str, Callable[[Claim, Setting], Outcome]] = {
            **{check.__name__: check for check in (identity, change, number, sign, empty, possible)},
            **{check.__name__: partial(check, numerics=numerics) for check in (cycles, fate)},
        }
        self.outcomes: dict[str, Outcome] = {}
        self.mended: dict[str, Outcome] = {}  # for a false claim, the first other reading of it that holds

    def run(self) -> dict[str, Any]:
        steps = {name: claim.get("steps", []) for name, claim in self.claims.items()}
        try:
            order = list(TopologicalSorter(steps).static_order())
        except CycleError as error:
            raise self.document.error(("claims", error.args[1][0], "steps"), "the argument is circular.") from None
        for name in progress(order, "claims"):
            with located(self.document, ("claims", name)):
                self.judge(name, self.claims[name])
        return {
            "claims": [asdict(self.finding(name)) for name in self.claims],
            "proofs": {name: self.proof(proof) for name, proof in self.document.data.get("proofs", {}).items()},
            "certificates": {name: o.certificate for name, o in self.outcomes.items() if o.certificate},
        }

    def judge(self, name: str, claim: Claim) -> None:
        outcome = self.outcomes[name] = self.check(claim)
        for reading in claim.get("readings", []) if outcome.holds is False else []:
            other = self.check({**claim, **reading})
            if other.holds:
                self.mended[name] = Outcome(True, other.basis, other.evidence, reading["says"])
                return

    def check(self, claim: Claim) -> Outcome:
        """A claim made in several settings must hold in each."""
        if claim["check"] == "none":
            return undecided(claim["reason"])
        if claim["check"] == "argument":
            return self.argument(claim)
        names = listed(claim.get("setting", [None]))
        outcomes = {}
        for name in names:
            setting = Setting(self.derivation, self.base_setting(name), claim)
            outcomes[name] = self.checks[claim["check"]](claim, setting)
        name, worst = min(outcomes.items(), key=lambda item: {False: 0, None: 1, True: 2}[item[1].holds])
        if len(names) == 1:
            return worst
        if worst.holds:
            return Outcome(True, weakest([o.basis for o in outcomes.values()]), worst.evidence)
        return Outcome(
            worst.holds, worst.basis, f"In the setting {name}: {worst.evidence}", worst.correction, worst.formulas
        )

    def base_setting(self, name: str | None) -> Mapping[str, Any]:
        """Return a named setting, merged with those that it extends."""
        own = self.document.data.get("settings", {}).get(name, {})
        base = dict(self.base_setting(own["extends"])) if "extends" in own else {}
        for key, value in own.items():
            if isinstance(value, list):
                base[key] = base.get(key, []) + value
            else:
                base[key] = base.get(key, {}) | value if isinstance(value, dict) else value
        return base

    def argument(self, claim: Claim) -> Outcome:
        """A step that fails leaves the conclusion open; it does not refute it."""
        failed = [step for step in claim["steps"] if not self.outcomes[step].holds]
        if failed:
            return undecided(f"The argument needs {', '.join(failed)}, which did not hold or could not be decided.")
        basis = weakest([self.outcomes[step].basis for step in claim["steps"]])
        return Outcome(True, basis, f"From {', '.join(claim['steps'])}, each checked, by {claim['by'].rstrip('.')}.")

    def finding(self, name: str) -> Finding:
        claim, outcome = self.claims[name], self.outcomes[name]
        verdict = {True: CONFIRMED, False: REFUTED, None: UNDECIDED}[outcome.holds]
        correction, evidence = "", outcome.evidence
        if outcome.holds is False:
            correction = self.mended[name].correction if name in self.mended else outcome.correction
            if conclusions := claim.get("supports", []):
                fallen = [
                    other for other in conclusions if self.outcomes[other].holds is False and other not in self.mended
                ]
                unsure = [other for other in conclusions if self.outcomes[other].holds is None]
                verdict = MISPRINT if correction and not fallen and not unsure else REFUTED
                evidence += (
                    f" What rests on it fails too: {', '.join(fallen)}." if fallen
                    else f" What rests on it is undecided: {', '.join(unsure)}." if unsure
                    else f" What rests on it still holds: {', '.join(conclusions)}."
                )  # fmt: skip
            if replacement := [other for other in claim.get("compare", []) if self.outcomes[other].holds]:
                correction = correction or " ".join(self.claims[other]["statement"] for other in replacement)
        formulas = outcome.formulas if name not in self.mended else []
        return Finding(
            name,
            claim.get("where", ""),
            claim["statement"],
            verdict,
            outcome.basis,
            correction,
            evidence,
            formulas,
            claim.get("headline", False),
        )

    def proof(self, proof: Mapping[str, Any]) -> dict[str, Any]:
        """Fill a proof's steps with the derived formulas that they show, and say whether all their checks hold."""
        quantities = self.derivation.quantities(proof.get("model") or next(iter(self.derivation.originals)))
        steps = [
            {
                "text": step["text"],
                "formulas": [quantities[name].latex for name in step.get("show", [])],
                "checks": step.get("checks", []),
                "certificate": step.get("certificate"),
            }
            for step in proof["steps"]
        ]
        is_complete = all(self.outcomes[name].holds for step in steps for name in step["checks"])
        is_complete &= all(self.outcomes[step["certificate"]].certificate for step in steps if step["certificate"])
        return {"title": proof["title"], "theorem": proof["theorem"], "steps": steps, "is_complete": is_complete}
