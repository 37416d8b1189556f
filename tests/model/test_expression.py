"""Reading and storing formulas."""

import contextlib

import sympy as sp
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from epiphase import InputError, parse_model
from epiphase.model.expression import parse_expression, symbol, to_text


def test_sympys_own_names_are_plain_names():
    model = parse_model(
        "equations: {S: b*I**2 + E*N, I: lambda*gamma*β}\nparameters: {b: 1, E: 2, N: 3, lambda: 4, gamma: 5, β: 0.1}"
    )
    assert model.evaluated() == (symbol("I") ** 2 + 6, 2)


LEAVES = st.sampled_from(["x", "y", "a", "2", "0.5", "1e-3", "pi"])
FORMULAS = st.recursive(
    LEAVES,
    lambda inner: (
        st.builds("({}){}({})".format, inner, st.sampled_from("+-*/"), inner)
        | st.builds("{}({})".format, st.sampled_from(["exp", "sin", "abs", "heav", "floor", "-"]), inner)
        | st.builds("({})^2".format, inner)
        | st.builds("ifelse({}, {}, {})".format, inner, inner, inner)
    ),
    max_leaves=8,
)


@given(FORMULAS)
def test_a_formula_survives_being_stored(text):
    names = {name: symbol(name) for name in "xya"}
    values = dict(zip(names.values(), map(sp.Rational, ("3/7", "-5/3", "11/9")), strict=True))
    with contextlib.suppress(InputError):
        expression = parse_expression(text, names)
        if (value := expression.xreplace(values)).is_real:
            assert float(parse_expression(to_text(expression), names).xreplace(values)) == approx(float(value))
