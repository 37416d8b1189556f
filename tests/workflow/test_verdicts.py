"""The audit of the three papers, as the workflow stores it."""

import json
import subprocess
import sys

import pandas as pd
import sympy as sp
from support import SIR, model


def test_the_stored_certificate_proves_two_sir_cycles_with_the_checker_alone(results):
    folder = results / "sir/certificates"
    assert "epiphase." not in (folder / "checker.py").read_text().replace("nothing of epiphase", "")
    done = subprocess.run([sys.executable, "checker.py", "conjecture.json"], cwd=folder, capture_output=True, text=True)
    assert "verified: this field has at least 2 limit cycles" in done.stdout
    (p, _), system = json.loads((folder / "conjecture.json").read_text())["field"], model(*SIR, b=4, c=0.01, d=0.03446)
    x, y = system.variables
    assert sum(sp.Rational(c) * x**i * y**j for i, j, c in p) == system.evaluated()[0]


def test_the_verdicts_on_the_papers(results):
    claims = pd.read_csv(results / "claims.csv", keep_default_na=False)
    assert " ".join(claims.columns[:8]) == "study id where statement verdict basis correction evidence"
    faults = claims[claims["verdict"] != "confirmed"]
    found = {key: set(group["id"]) for key, group in faults.groupby(["study", "counted_as"])}
    expected = {
        ("sir", "refuted"): "conjecture",
        ("sir", "misprint"): "eq-4",
        ("sir", "undecided"): "eq-2 theorem-1.1",
        ("multistrain", "refuted"): "theorem-1e",
        ("multistrain", "repeat"): "remaining-cases case-VI case-VII density discussion",
        ("multistrain", "misprint"): "p3 thresholds-not-zero",
        ("multistrain", "slip"): "compactification-factor",
        ("parasites", "undecided"): "figure-3-K_1 figure-4-K_1 figure-5-K_1 uniqueness",
        ("parasites", "gap"): "micro-G_xi_y macro-V3",
        ("parasites", "repeat"): "micro-ybar-range Z2_Y_Y_Y",
        ("parasites", "misprint"): "proposition-1a macro-mu_0-range figure-3-K_2 figure-4-K_2 figure-5-K_2 micro-g_xi",
        ("parasites", "slip"): (
            "eq-1.1 eq-1.3 eq-1.4 eq-3.2 macro-K_2 stable-above-xi_p crossing-speed-repeated macro-G_y Z1_Y Z2_X"
        ),
    }
    assert found == {key: set(ids.split()) for key, ids in expected.items()}
    assert claims.set_index("id").loc["conjecture", "basis"] == "enclosed"
    assert claims["evidence"].all()
    assert claims[claims["verdict"] == "misprint"]["correction"].all()
    proofs = [
        proof for path in results.glob("*/audit.json") for proof in json.loads(path.read_text())["proofs"].values()
    ]
    assert [proof["is_complete"] for proof in proofs] == [True] * 4
