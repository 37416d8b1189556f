"""A model's compartments, and its plane."""

import math

import pytest

import epiphase

SIRS = """
equations: {S: L - mu*S - b*S*I + w*R, I: b*S*I - (mu + g)*I, R: g*I - (mu + w)*R}
parameters: {L: 20, mu: 0.02, b: 0.001, g: 0.2, w: 0.1}
initial: {S: 99, I: 1, R: 0}
until: 100
"""


def test_a_model_keeps_its_compartments_and_shows_its_plane():
    model = epiphase.parse_model(SIRS).with_parameters({"w": "1/10"})
    assert (list(map(str, model.variables)), list(map(str, model.whole.variables))) == (["S", "I"], ["S", "I", "R"])
    series = epiphase.time_series(model)
    assert [values[0] for values in series.values.values()] == pytest.approx([99, 1, 0])
    assert series.values["I"][200] == pytest.approx(2.073, abs=1e-3)
    assert sum(values[-1] for values in series.values.values()) == pytest.approx(1000 - 900 * math.exp(-2))


@pytest.mark.parametrize(
    ("equations", "reason"),
    [("x: y - x, y: x*(28 - z) - y, z: x*y - z", "neither conserved nor"), ("a: b, b: c, c: d, d: a", "4 variables")],
)
def test_an_analysis_that_needs_a_plane_says_why_there_is_none(equations, reason):
    model = epiphase.parse_model(f"equations: {{{equations}}}")
    with pytest.raises(epiphase.InputError, match=reason):
        epiphase.phase_portrait(model)


def test_the_total_of_a_closed_population_is_a_parameter():
    model = epiphase.parse_model("equations: {S: -S*I, I: S*I - I, R: I}").with_parameters({"total": 5})
    assert epiphase.time_series(model, initial={"S": 3, "I": 1}).values["R"][0] == 1
