"""The way in to sweeps."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from math import inf
from typing import Any

import sympy as sp
from msgspec.structs import asdict

from epiphase.bifurcation.atlas import Atlas
from epiphase.bifurcation.diagram import Diagram
from epiphase.bifurcation.family import Family
from epiphase.bifurcation.record import Branch, Sweep
from epiphase.common.errors import InputError
from epiphase.flow.domain import in_domain
from epiphase.flow.options import Numerics
from epiphase.model.expression import symbol
from epiphase.model.reduction import is_conserved, on_line
from epiphase.model.system import Model
from epiphase.portrait.tracker import TimeLimitError


def compute_sweep(model: Model, vary: Mapping[str, Any], numerics: Numerics) -> Sweep:
    if len(vary) not in (1, 2):
        raise InputError(f"a sweep varies one parameter or two, not {len(vary)}.")
    if is_conserved(model):
        return _on_conserved_line(model, vary, numerics)
    numerics = replace(numerics, is_reused=True)
    family = Family(model, model.checked_ranges(vary), numerics, time.monotonic() + numerics.time_limit)
    work = Diagram(family) if len(vary) == 1 else Atlas(family)
    try:
        work.compute()
    except TimeLimitError:
        loss = "points may be missing" if len(vary) == 1 else "the atlas is incomplete"
        work.unresolved.append(f"The time limit of {numerics.time_limit:g} s ended the work; {loss}.")
    family.deadline = inf  # writing up what was found is quick
    sweep = work.result()
    sweep.notes[:0] = model.notes
    if model.domain:
        _keep_to_domain(sweep, model)
    return sweep


def _on_conserved_line(model: Model, vary: Mapping[str, Any], numerics: Numerics) -> Sweep:
    """Where the sum of the two variables is conserved, no equilibrium is isolated until that sum is fixed."""
    sweep = compute_sweep(line := on_line(model), vary, numerics)
    sweep.model = replace(line, equations=model.equations, window=model.window).as_data()
    for branch in sweep.branches:  # the direction across the line is not the model's
        branch.stability = ["unstable" if word == "saddle" else word for word in branch.stability]
    return sweep


def _keep_to_domain(sweep: Sweep, model: Model) -> None:
    def is_inside(state: tuple[float, float], values: Sequence[float]) -> bool:
        parameters = {**model.parameters, **dict(zip(sweep.vary, map(sp.Float, values), strict=True))}
        depends = any(condition.has(*map(symbol, sweep.vary)) for condition in model.domain)
        return bool(in_domain(replace(model, parameters=parameters) if depends else model, state))

    if len(sweep.vary) == 2:
        sweep.notes.append("The atlas also counts what lies outside the model's domain.")
        return
    sweep.points = [point for point in sweep.points if is_inside(point.state, list(point.parameters.values()))]
    branches, sweep.branches = sweep.branches, []
    for branch in branches:
        inside = [is_inside(state, [value]) for state, value in zip(branch.state, branch.parameter, strict=True)]
        for is_kept, run in groupby(range(len(inside)), inside.__getitem__):
            if is_kept and len(places := list(run)) > 1:
                columns = {k: v[places[0] : places[-1] + 1] for k, v in asdict(branch).items() if isinstance(v, list)}
                sweep.branches.append(Branch(branch.kind, **columns))
