"""Reproduction numbers with known formulas."""

import pytest
from pytest import approx

import epiphase
from epiphase import parse_model
from epiphase.algebra.derivation import formula


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("equations: {S: -b*S*I, I: b*S*I - g*I, R: g*I}\ntotal: 5\nnew_infections: {I: b*S*I}", "5*b/g"),
        ("equations: {S: S*(1 - S/m) - b*S*I, I: b*S*I - g*I}\nnew_infections: {I: b*S*I}", "b*m/g"),
        (
            "equations: {S: m - m*S - b*S*I + g*I, E: b*S*I - (m + 1)*E, I: E - (m + g)*I}\n"
            "infected: [E, I]\nnew_infections: {E: b*S*I}",
            "b/((m + 1)*(m + g))",
        ),
        (
            "equations: {h: b*v*(1 - h) - g*h, v: m*h*(1 - v) - v}\nnew_infections: {h: b*v*(1 - h), v: m*h*(1 - v)}",
            "sqrt(b*m/g)",
        ),
    ],
)
def test_textbook_reproduction_numbers(text, expected):
    model = parse_model(text + "\nparameters: {b: 2, g: 3, m: 7}")
    assert float(epiphase.reproduction_number(model).xreplace(model.values)) == approx(
        float(formula(expected).xreplace(model.values))
    )
