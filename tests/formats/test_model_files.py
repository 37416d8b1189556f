"""Model files as people write and save them."""

import contextlib
import math
import textwrap

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from pytest import approx

import epiphase
from epiphase import InputError, parse_model
from epiphase.algebra.derivation import formula
from epiphase.formats.document import read_document
from epiphase.formats.model_file import model_from_data
from epiphase.model.expression import parse_expression, symbol, to_text

CLEAN = "name: Modèle\nequations:\n  y: n*on - y^2/3\n  on: -0.0001*on\nparameters:\n  n: 0.5\n"
SIR = """
equations:
  S: mu*N - mu*S - beta*S*I/N
  I: beta*S*I/N - (mu + gamma)*I
  R: gamma*I - mu*R
parameters: {R0: 3, beta: R0*(mu + gamma), gamma: 1, mu: 0.1, N: 1000}
domain: [S >= 0, I >= 0, R >= 0]
new_infections: {I: beta*S*I/N}
initial: {S: N - 1, I: 1, R: 0}
"""


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n").encode("cp1252"),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("  ", "\xa0\xa0").encode(),
        CLEAN.replace("0.0001", "1e-4").replace("0.5", "1/2").replace("^", "**").encode(),
        CLEAN.replace("-", "−").replace("^2", "²").replace("*", "·").replace("0.5", "½").encode(),
        CLEAN.replace("  y:", "  dy/dt:").replace("  on:", "  on':").encode(),
    ],
)
def test_ordinary_files_read_as_the_clean_one(tmp_path, saved):
    (tmp_path / "m.yaml").write_bytes(saved)
    assert epiphase.load_model(tmp_path / "m.yaml") == parse_model(CLEAN)


@pytest.mark.parametrize("indent", ["", "    ", "\t"])
@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("```", "```"),
        ("```yaml", "```\n\n"),
        ("## A model\n\n~~~ yml", "~~~~"),
        ("````{.yaml}", ""),
        ("```\n---", "```"),
    ],
)
def test_a_markdown_fence_is_dropped(tmp_path, before, after, indent):
    text = textwrap.indent(f"{before}\n{CLEAN}{after}", indent).replace("\n", "\r\n")
    (tmp_path / "m.yaml").write_bytes(text.encode("utf-8-sig"))
    assert epiphase.load_model(tmp_path / "m.yaml") == parse_model(text) == parse_model(CLEAN)


@pytest.mark.parametrize("form", ["{}", "```yaml\n{}```", "{}```"])
def test_a_fence_inside_a_text_stays(tmp_path, form):
    (tmp_path / "config.yaml").write_text(form.format("caption: |\n  ```\n  code\n  ```\n"))
    assert read_document(tmp_path / "config.yaml").data == {"caption": "```\ncode\n```\n"}


@pytest.mark.parametrize("name", ["Корь".encode("cp1251"), "麻疹".encode("gbk"), "Modèle".encode() + b" \xe9"])
def test_a_doubtful_encoding_is_not_guessed_silently(tmp_path, name):
    (tmp_path / "m.yaml").write_bytes(b"equations: {x: y, y: x}\nname: " + name)
    with pytest.warns(UnicodeWarning, match="save it as UTF-8") as issued:
        epiphase.load_model(tmp_path / "m.yaml")
    assert issued[0].lineno == 2


def test_sympys_own_names_are_plain_names():
    model = parse_model(
        "equations: {S: b*I**2 + E*N, I: lambda*gamma*β}\nparameters: {b: 1, E: 2, N: 3, lambda: 4, gamma: 5, β: 0.1}"
    )
    assert model.evaluated() == (symbol("I") ** 2 + 6, 2)


BOMB = "a: &a [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
    f"{b}: &{b} [{', '.join([f'*{a}'] * 9)}]\n" for a, b in zip("abcdefghi", "bcdefghij", strict=True)
)
DOUBLING = "definitions:\n  d0: x + y\n" + "".join(f"  d{k + 1}: sin(d{k}) + cos(d{k})\n" for k in range(60))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("equations:\n  x: 2x\n  y: y", r"line 2, equations\.x: .*Write 2\*x"),
        ("equations:\n  x: 1,5*x\n  y: y", r"line 2.*For a decimal write 1\.5"),
        ("equations: {x: a, y: y}\nparameters: {a: 1,5}", r"line 2.*For a decimal write 1\.5"),
        ("equations:\n  x: y\n  x: y", "line 3.*given twice, first on line 2"),
        ("equations: {x: bta*x, y: y}\nparameters: {beta: 1}", "'bta' is not declared. Did you mean 'beta'"),
        ("equations: {x: xy, y: y}", r"For a product write x\*y"),
        ("equations: {x: sin(t), y: y}", "cannot depend on time"),
        ("equation: {x: y, y: x}", "Did you mean 'equations'"),
        ("equations:\n\tx: y", "not tabs"),
        ("equations: {x: a, y: y}\ndefinitions: {a: b, b: a}", "defined through itself"),
        ("equations: {x: x/a, y: y}\nparameters: {a: 0}", "infinite or not real"),
        ("equations: {x: \"__import__('os').system('true')\", y: y}", "not a known function"),
        ("equations: !!python/object/apply:os.system [true]", "name: value"),
        ("equations: {x: 9^9^9, y: y}", "limit"),
        ("equations: {x: x*a^a^a, y: y}\nparameters: {a: 9}", "limit"),
        ("equations: {x: exp(exp(exp(exp(9)))), y: y}", "limit"),
        ("equations: {x: ((x + y)^50 + 1)^50, y: y}", "degree is above the limit"),
        ("equations: {x: 1e999999999, y: y}", "limits"),
        (f"equations: {{x: {'(' * 5000}x{')' * 5000}, y: y}}", "nested deeper"),
        ("equations: " + "[" * 100_000, "nest"),
        ("equations: &a {x: *a}", "aliases expand"),
        ("Here it is\n```yaml\nequations: {x: y, y: x}\n```", "fence must enclose the whole file"),
        ("~~~\nequations: {x: y, y: x}\n~~~\nname: m", "fence must enclose the whole file"),
        ("\n```yaml\nequations:\n  x: 2x\n  y: y\n```", r"line 4, equations\.x"),
        (BOMB, "aliases expand"),
        (DOUBLING + "equations: {x: d60, y: y}", "past the limits"),
    ],
    ids=lambda value: value[:30],
)
def test_what_is_ambiguous_or_too_large_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        parse_model(text)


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
PIECES = [
    *"xya():,{}[]^*-=/.#&\n\n  ",
    "equations",
    "parameters",
    "1",
    "9",
    "e",
    "'",
    "par ",
    "dx/dt",
    "if",
    "@",
    "\\",
    "<",
]


@given(FORMULAS)
def test_a_formula_survives_being_stored(text):
    names = {name: symbol(name) for name in "xya"}
    values = dict(zip(names.values(), map(sp.Rational, ("3/7", "-5/3", "11/9")), strict=True))
    with contextlib.suppress(InputError):
        expression = parse_expression(text, names)
        if (value := expression.xreplace(values)).is_real:
            assert float(parse_expression(to_text(expression), names).xreplace(values)) == approx(float(value))


@pytest.mark.filterwarnings("ignore::epiphase.model.xpp.XppautWarning")
@settings(max_examples=400)
@given(st.lists(st.tuples(st.integers(0, 200), st.sampled_from(["", *PIECES])), min_size=1, max_size=4), st.booleans())
def test_a_damaged_file_of_either_kind_is_read_or_refused_by_name(tmp_path_factory, edits, is_xpp):
    text = (
        "par a=1\nf(u)=if(u<0)then(a)else(u^2)\nx'=f(x)-y\ndy/dt=a*x\ninit x=1\n@ xp=x,yp=y,xlo=-1" if is_xpp else SIR
    )
    for place, piece in edits:
        text = text[: place % len(text)] + piece + text[place % len(text) + 1 :]
    path = tmp_path_factory.getbasetemp() / ("damaged.ode" if is_xpp else "damaged.yaml")
    path.write_text(text)
    try:
        model = epiphase.load_model(path)
    except InputError as error:
        assert str(error).startswith(str(path))
    else:
        assert model_from_data(model.as_data()).as_data() == model.as_data()


def test_three_compartments_are_reduced_and_give_their_reproduction_number():
    model = parse_model(SIR)
    assert ([v.name for v in model.variables], epiphase.reproduction_number(model)) == (["S", "I"], symbol("R0"))
    portrait = epiphase.phase_portrait(model.with_parameters({"R0": 2}))
    assert [(e.point, e.stability) for e in portrait.equilibria] == [
        (approx((500, 500 / 11)), "stable"),
        ((1000, 0), None),
    ]
    assert (portrait.frames[0].view, portrait.reproduction_number["value"]) == ("quadrant", 2)
    with pytest.raises(InputError, match="'beta' is derived from R0, gamma, mu"):
        model.with_parameters({"beta": 1})
    last = epiphase.time_series(model, until=400).to_pandas().iloc[-1]
    assert (last["S"], last["S"] + last["I"] + last["R"]) == approx((1000 / 3, 1000))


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


def test_a_domain_limits_sweeps_and_basins():
    model = parse_model(
        "equations: {x: (p - x^2)*(x + 2), y: -y}\nparameters: {p: 1}\n"
        "domain: [x >= 0.5]\nwindow: {x: [-3, 3], y: [-1, 1]}"
    )
    assert [e.in_domain for e in epiphase.phase_portrait(model).equilibria] == [False, False, True]
    assert epiphase.sweep(model, {"p": (-1, 2)}).points == []
    assert [(a.label, a.share) for a in epiphase.basins(model, grid=12).attractors] == [("E3", 1)]


def test_results_display_convert_and_draw_on_the_users_axes():
    model = parse_model(
        "name: <b>\nequations: {x: 1 - (B + 1)*x + x^2*y, y: B*x - x^2*y}\nparameters: {B: 3}\ninitial: {x: 1, y: 1}"
    )
    assert "&lt;b&gt;" in model._repr_html_()
    results = {
        "kind": epiphase.phase_portrait(model, view="plane"),
        "l_1": epiphase.sweep(model, {"B": (1, 3)}),
        "share": epiphase.basins(model, grid=8),
        "time": epiphase.time_series(model),
    }
    for column, result in results.items():
        axes = Figure().subplots()
        assert result.plot(axes) is axes
        assert axes.lines
        assert column in result.to_pandas()
        assert "data:image/png" in result._repr_html_()
    assert "<math" in results["kind"]._repr_html_()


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
