"""From checks to verdicts. A claims file says what is claimed and what rests on it, never what is true."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from epiphase.algebra.derivation import Derivation
from epiphase.audit.checks import checked
from epiphase.audit.outcome import (
    CITED,
    CONFIRMED,
    MISPRINT,
    NUMERICAL,
    REFUTED,
    UNDECIDED,
    Claim,
    Outcome,
    listed,
    undecided,
    weakest,
)
from epiphase.audit.setting import Setting
from epiphase.audit.slips import Subject, is_slight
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
        """The document has passed `read_claims`."""
        self.document, self.derivation, self.numerics = document, derivation, numerics
        self.claims: dict[str, Claim] = document.data["claims"]
        self.outcomes: dict[str, Outcome] = {}
        self.subjects: dict[str, Subject] = defaultdict(Subject)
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
        outcome = self.outcomes[name] = self.check(name, claim)
        for step in claim.get("steps", []):
            self.subjects[name] |= self.subjects[step]
        for reading in claim.get("readings", []) if outcome.holds is False else []:
            other = self.check(name, {**claim, **reading})
            if other.holds:
                self.mended[name] = replace(other, correction=reading["says"], is_slight=is_slight(claim, reading))
                return

    def check(self, name: str, claim: Claim) -> Outcome:
        """A claim made in several settings must hold in each."""
        if claim["check"] == "none":
            return undecided(claim["reason"])
        outcomes = {}
        for key in listed(claim.get("setting") or [None]):
            setting = Setting(self.derivation, self.base_setting(key), claim)
            outcomes[key] = checked(claim, setting, self.numerics, self.argument)
            self.subjects[name] |= Subject.of(claim, setting)
        key, worst = min(outcomes.items(), key=lambda item: {False: 0, None: 1, True: 2}[item[1].holds])
        if len(outcomes) == 1:
            return worst
        if worst.holds:
            evidence = " ".join(dict.fromkeys(outcome.evidence for outcome in outcomes.values()))
            return Outcome(True, weakest([outcome.basis for outcome in outcomes.values()]), evidence)
        return replace(worst, evidence=f"In the setting {key}: {worst.evidence}")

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
        return Outcome(
            True,
            weakest([CITED, *(self.outcomes[step].basis for step in claim["steps"])]),
            f"The steps {', '.join(claim['steps'])} are checked. That the claim follows from them is not checked: "
            f"it rests on {claim['by'].rstrip('.')}.",
        )

    def finding(self, name: str) -> Finding:
        claim, outcome = self.claims[name], self.outcomes[name]
        verdict = {True: CONFIRMED, False: REFUTED, None: UNDECIDED}[outcome.holds]
        correction, evidence = "", outcome.evidence
        if outcome.holds is False:
            correction = self.mended.get(name, outcome).correction
            if claim.get("supports"):
                is_misprint, why = self.consequences(name)
                verdict, evidence = MISPRINT if is_misprint else REFUTED, f"{evidence} {why}"
            if replacement := [other for other in claim.get("compare", []) if self.outcomes[other].holds]:
                correction = correction or " ".join(self.claims[other]["statement"] for other in replacement)
        formulas = outcome.formulas if name not in self.mended else []
        where, headline = claim.get("where", ""), claim.get("headline", False)
        return Finding(
            name, where, claim["statement"], verdict, outcome.basis, correction, evidence, formulas, headline
        )

    def consequences(self, name: str) -> tuple[bool, str]:
        """Say whether a false claim is a misprint, and what becomes of the claims that it supports."""
        named, remedy = self.claims[name]["supports"], self.mended.get(name, self.outcomes[name])
        if fallen := [other for other in named if self.outcomes[other].holds is False and other not in self.mended]:
            return False, f"What rests on it fails too: {', '.join(fallen)}."
        if unsure := [other for other in named if self.outcomes[other].holds is None]:
            return False, f"What rests on it is undecided: {', '.join(unsure)}."
        resting = [other for other in named if self.subjects[other].rests_on(self.subjects[name])]
        if not (standing := [other for other in resting if self.outcomes[other].holds]):
            return False, f"Of {', '.join(named)}, none both holds and uses what this claim is about."
        if remedy.correction and not remedy.is_slight:
            return False, f"It is too far from its correction to be a misprint, though {', '.join(standing)} holds."
        return bool(remedy.correction), f"What rests on it still holds: {', '.join(standing)}."

    def proof(self, proof: Mapping[str, Any]) -> dict[str, Any]:
        """Fill a proof's steps with the derived formulas that they show, and say whether all their checks hold."""
        model = proof.get("model") or next(iter(self.derivation.originals))
        steps = [
            {
                "text": step["text"],
                "formulas": [self.derivation.quantity(model, name).latex for name in step.get("show", [])],
                "checks": step.get("checks", []),
                "certificate": step.get("certificate"),
            }
            for step in proof["steps"]
        ]
        checks = [self.outcomes[name] for step in steps for name in step["checks"]]
        certified = [self.outcomes[step["certificate"]] for step in steps if step["certificate"]]
        is_complete = all(outcome.holds and outcome.basis != NUMERICAL for outcome in checks)
        is_complete &= all(outcome.certificate for outcome in certified) and bool(checks or certified)
        return {"title": proof["title"], "theorem": proof["theorem"], "steps": steps, "is_complete": is_complete}
