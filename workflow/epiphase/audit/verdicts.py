"""From checks to verdicts. A claims file says what is claimed and what rests on it, never what is true."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import asdict, replace
from graphlib import CycleError, TopologicalSorter
from typing import Any

from epiphase.algebra.derivation import Derivation
from epiphase.audit.checks import checked
from epiphase.audit.findings import Finding, Judgement
from epiphase.audit.outcome import CITED, NUMERICAL, Claim, Outcome, listed, undecided, weakest
from epiphase.audit.setting import Setting
from epiphase.audit.slips import Subject, is_slight
from epiphase.common.progress import progress
from epiphase.flow.options import Numerics
from epiphase.formats.document import Document
from epiphase.formats.model_file import located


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
        return Judgement(self.claims, self.outcomes, self.subjects, self.mended).finding(name)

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
