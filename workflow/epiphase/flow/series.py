"""A model's variables over time."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
import sympy as sp

from epiphase.common.errors import InputError
from epiphase.common.storage import read_json, write_json
from epiphase.flow.arc import Array
from epiphase.flow.integrator import Flow
from epiphase.flow.options import Numerics
from epiphase.flow.peaks import Curve, Peak, PeakFinder
from epiphase.flow.system import model_system, vectorised
from epiphase.model.reduction import plane_of
from epiphase.model.system import Model

POINTS = 1001
DEFAULT_DURATION = 50


@dataclass
class Series:
    model: dict[str, Any]
    time: list[float]
    values: dict[str, list[float]]  # of every compartment
    unresolved: list[str]
    peaks: dict[str, Peak] = field(default_factory=dict)  # the greatest value of each, wherever it lies
    maxima: dict[str, list[Peak]] = field(default_factory=dict)  # every local one
    curves: dict[str, Curve] = field(default_factory=dict, repr=False)  # only for drawing

    def as_data(self) -> dict[str, Any]:
        return {key: value for key, value in msgspec.to_builtins(self).items() if key != "curves"}

    def save(self, path: Path | str) -> None:
        write_json(path, msgspec.to_builtins(self))

    @classmethod
    def load(cls, path: Path | str) -> "Series":
        return msgspec.convert(read_json(path), cls)


def compute_series(model: Model, numerics: Numerics, points: int = POINTS) -> Series:
    """Integrate from the model's initial values until its `until`."""
    if len(model.initial) == 2:  # of three compartments, the plane then gives the third
        model = model if len(model.variables) == 2 else plane_of(model)
    if model.initial_point is None:
        missing = [variable.name for variable in model.variables if variable.name not in model.initial]
        example = ", ".join(f"{name}: 0.1" for name in missing)
        raise InputError(
            f"{model.name} has no initial values for {', '.join(missing)}. Give them, as 'initial: {{{example}}}'."
        )
    times = np.linspace(0, float(model.until or DEFAULT_DURATION), points)
    derived = [model.eliminated] if model.eliminated else []
    names = [*map(str, model.variables), *derived]
    formulas = [*model.variables, *(model.definitions[name].xreplace(model.values) for name in derived)]
    compartments = vectorised(formulas, model.variables)

    def observe(states: Array) -> Array:
        return compartments(states.T).T

    flow = Flow(*model_system(model), numerics)
    finder = PeakFinder(np.array(model.initial_point), times[-1], observe, flow.accuracy)
    states = flow.solution(model.initial_point, times, numerics.time_limit, finder.read)
    reached = np.isfinite(states).all(axis=1)
    values = dict(zip(names, observe(states[reached]).T.tolist(), strict=True))
    last = times[reached].max(initial=0)
    cause = flow.obstacle or "it blows up, leaves the field's domain or takes too long"
    ended = f"The solution stops near t = {last:.6g}: {cause}."
    ended += " Its peaks are those of the part that was computed."
    series = Series(model.as_data(), times[reached].tolist(), values, [] if reached.all() else [ended])
    for k, name in enumerate(names if series.time else ()):
        series.peaks[name] = finder.highest(k, Peak(values[name][-1], series.time[-1]))
        series.maxima[name] = [peak for peak in finder.maxima(k) if peak.time <= last]
        series.curves[name] = finder.curve(k, series.time, values[name])
    return series


def framed_by_its_orbit(model: Model, numerics: Numerics) -> Model:
    """Give a model with initial values and no window one that holds its orbit, with room to spare."""
    series = compute_series(model, numerics)
    if not series.time:
        return model
    window = []
    for values in (series.values[variable.name] for variable in model.variables):
        margin = 0.6 * float(np.ptp(values)) + 0.1 * max(map(abs, values)) or 1.0
        digits = 1 - int(np.floor(np.log10(margin)))
        low, high = (sp.Rational(str(round(end, digits))) for end in (min(values) - margin, max(values) + margin))
        window.append((low, high))
    note = "The model gives no window, so one was chosen around the orbit of its initial values."
    return replace(model, window=tuple(window), notes=(*model.notes, note))
