"""The derive stage: a study's own derivations first, then those that every planar model gets."""

from pathlib import Path

import sympy as sp

from epiphase.algebra.charts import symbolic_charts
from epiphase.algebra.derivation import Derivation
from epiphase.model.expression import symbol
from epiphase.model.notation import latex
from epiphase.model.project import model_files
from epiphase.model.reader import load_model
from epiphase.model.system import Model
from epiphase.stages.hooks import hook


def derive_study(folder: Path | str) -> Derivation:
    models = {name: load_model(path) for name, path in model_files(Path(folder)).items()}
    derivation = Derivation({name: model.as_data() for name, model in models.items()})
    for name, model in models.items():
        derivation.section(name, "The model").add_equations("original", model.variables, model.equations)
    if (Path(folder) / "derive.py").is_file():
        hook(folder, "derive", "derive")(derivation)
    for name in models:
        _add_standard_sections(derivation, name, derivation.model(name))
    return derivation


def _add_standard_sections(derivation: Derivation, name: str, model: Model) -> None:
    linear = derivation.section(name, "The Jacobian", "Its eigenvalues at an equilibrium give the local type.")
    for variable, equation in zip(model.variables, model.equations, strict=True):
        for other in model.variables:
            label = rf"\partial \dot{{{latex(variable)}}} / \partial {latex(other)}"
            linear.add(f"J_{variable}_{other}", sp.diff(equation, other), label)
    if all(equation.is_polynomial(*model.variables) for equation in model.equations):
        u, v = (symbol(letter + "_" * (letter in model.names)) for letter in "uv")
        x, y = map(latex, model.variables)
        places = {"U1": rf"\({x} = 1/v\) and \({y} = u/v\)", "U2": rf"\({x} = u/v\) and \({y} = 1/v\)"}
        for chart, equations in symbolic_charts(model.equations, model.variables, u, v).items():
            text = rf"Put {places[chart]} and rescale time. Infinity is the line \(v = 0\)."
            collected = [sp.collect(equation, [u, v], sp.factor) for equation in equations]
            derivation.section(name, f"The chart {chart} at infinity", text).add_equations(chart, (u, v), collected)
