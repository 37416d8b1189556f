"""The derive stage: a study's own derivations first, then those that every planar model gets."""

from pathlib import Path

import sympy as sp

from epiphase.algebra.charts import symbolic_charts
from epiphase.algebra.derivation import Derivation
from epiphase.algebra.reproduction import next_generation
from epiphase.formats.model_file import model_document, model_from_document
from epiphase.model.expression import normalise, symbol
from epiphase.model.notation import latex
from epiphase.model.reduction import plane_of
from epiphase.model.system import Model
from epiphase.project.config import model_files
from epiphase.stages.hook_loader import hook


def derive_study(folder: Path | str) -> Derivation:
    documents = {name: model_document(path) for name, path in model_files(Path(folder)).items()}
    models = {name: model_from_document(document) for name, document in documents.items()}
    derivation = Derivation({name: model.as_data() for name, model in models.items()})
    for name, model in models.items():
        written = (documents[name].data.get("parameters") or {}) | (documents[name].data.get("definitions") or {})
        spelt = {normalise(key).strip(): str(text) for key, text in written.items()}
        derivation.spellings[name] = {key: spelt[key] for key in model.definitions}
        section = derivation.section(name, "The model", " ".join(model.notes))
        section.add_equations("original", model.variables, model.equations)
    if (Path(folder) / "derive.py").is_file():
        hook(folder, "derive", "derive")(derivation)
    for name in models:
        if len((model := derivation.model(name)).variables) == 3:
            derivation.set_model(name, model := plane_of(model))
            derivation.section(name, "The planar system", model.notes[-1]).add_equations(
                "reduced", model.variables, model.equations
            )
        elif (plane := plane_of(model)) is not model:
            derivation.set_model(name, model := plane)
        _add_standard_sections(derivation, name, model)
    return derivation


def _add_standard_sections(derivation: Derivation, name: str, model: Model) -> None:
    linear = derivation.section(name, "The Jacobian", "Its eigenvalues at an equilibrium give the local type.")
    for variable, equation in zip(model.variables, model.equations, strict=True):
        for other in model.variables:
            label = rf"\partial \dot{{{latex(variable)}}} / \partial {latex(other)}"
            linear.add(f"J_{variable}_{other}", sp.diff(equation, other), label)
    if model.new_infections:
        found = next_generation(model)
        matrices = rf"\(F = {latex(found.infections)}\) and \(V = {latex(found.transitions)}\)"
        text = rf"At the disease-free state, new infections and other transitions have the Jacobians {matrices}. "
        section = derivation.section(
            name, "The reproduction number", text + r"\(R_0\) is the spectral radius of \(FV^{-1}\)."
        )
        for variable, value in found.state.items():
            section.add(f"disease_free_{variable}", value, f"{latex(variable)}^*")
        section.add("R_0", found.number)
    if all(equation.is_polynomial(*model.variables) for equation in model.equations):
        u, v = (symbol(letter + "_" * (letter in model.names)) for letter in "uv")
        x, y = map(latex, model.variables)
        places = {"U1": rf"\({x} = 1/v\) and \({y} = u/v\)", "U2": rf"\({x} = u/v\) and \({y} = 1/v\)"}
        for chart, equations in symbolic_charts(model.equations, model.variables, u, v).items():
            text = rf"Put {places[chart]} and rescale time. Infinity is the line \(v = 0\)."
            collected = [sp.collect(equation, [u, v], sp.factor) for equation in equations]
            derivation.section(name, f"The chart {chart} at infinity", text).add_equations(chart, (u, v), collected)
