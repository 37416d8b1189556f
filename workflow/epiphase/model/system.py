"""A model: an autonomous system of differential equations with values for its parameters."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import sympy as sp

from epiphase.model.errors import InputError, did_you_mean
from epiphase.model.expression import normalise, parse_number, symbol, to_text

FORMAT = 1

Interval = tuple[sp.Expr, sp.Expr]


@dataclass(frozen=True)
class Model:
    """The field stays symbolic in the parameters, so that it is compiled once for all their values."""

    name: str
    variables: tuple[sp.Symbol, ...]
    equations: tuple[sp.Expr, ...]
    parameters: Mapping[str, sp.Expr] = field(default_factory=dict)
    window: tuple[Interval, ...] | None = None
    assumptions: tuple[sp.Basic, ...] = ()  # conditions that the parameters must meet
    definitions: Mapping[str, sp.Expr] = field(default_factory=dict)  # named expressions, already written out

    @property
    def names(self) -> dict[str, sp.Expr]:
        """The variables, parameters and definitions by name, as the parser takes them."""
        return {s.name: s for s in (*self.variables, *self.values)} | dict(self.definitions)

    @property
    def values(self) -> dict[sp.Symbol, sp.Expr]:
        return {symbol(name): value for name, value in self.parameters.items()}

    def evaluated(self) -> tuple[sp.Expr, ...]:
        """Return the right-hand sides with the parameters' values put in."""
        return tuple(equation.xreplace(self.values) for equation in self.equations)

    def parameter_name(self, spelling: str) -> str:
        name = normalise(spelling).strip()
        if name not in self.parameters:
            raise InputError(f"'{name}' is not a parameter of {self.name}. {did_you_mean(name, self.parameters)}")
        return name

    def with_parameters(self, values: Mapping[str, Any]) -> "Model":
        """Return this model at other values, which may be numbers or text such as '1/3'."""
        parameters = dict(self.parameters)
        for spelling, value in values.items():
            name = self.parameter_name(spelling)
            try:
                parameters[name] = value if isinstance(value, sp.Rational) else parse_number(value)
            except InputError as error:
                raise InputError(f"parameter {name}: {error}") from None
        model = replace(self, parameters=parameters)
        model.check_parameters()
        return model

    def checked_ranges(self, ranges: Mapping[str, Any]) -> dict[str, tuple[float, float]]:
        """Read intervals of parameters, which may touch the edge of the model's domain but not cross it."""
        checked = {}
        for spelling, (first, second) in ranges.items():
            name, low, high = self.parameter_name(spelling), parse_number(first), parse_number(second)
            if not low < high:
                raise InputError(f"the range of {name} must run from a lower value to a higher one.")
            checked[name] = (low, high)
        inner = [(low + (high - low) / 10**9, high - (high - low) / 10**9) for low, high in checked.values()]
        for corner, edge in zip(product(*inner), product(*checked.values()), strict=True):
            try:
                self.with_parameters(dict(zip(checked, corner, strict=True)))
            except InputError:
                self.with_parameters(dict(zip(checked, edge, strict=True)))  # for a message with the user's numbers
                raise
        return {name: (float(low), float(high)) for name, (low, high) in checked.items()}

    def check_parameters(self) -> None:
        """Raise unless the values meet the assumptions and leave the equations finite and real."""
        for assumption in self.assumptions:
            if not holds(assumption, self.values):
                involved = sorted(s.name for s in assumption.free_symbols)
                given = ", ".join(f"{name} = {self.parameters[name]}" for name in involved)
                raise InputError(f"{given} is outside the domain of {self.name}: {to_text(assumption)}.")
        for variable, equation in zip(self.variables, self.evaluated(), strict=True):
            if equation.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.I):
                raise InputError(f"the equation of {variable} is infinite or not real at these parameters.")

    def as_data(self) -> dict[str, Any]:
        """Return the contents of a model file that gives this model."""
        names = [variable.name for variable in self.variables]
        data: dict[str, Any] = {
            "format": FORMAT,
            "name": self.name,
            "equations": dict(zip(names, map(to_text, self.equations), strict=True)),
            "parameters": {name: to_text(value) for name, value in self.parameters.items()},
        }
        if self.definitions:
            data["definitions"] = {name: to_text(value) for name, value in self.definitions.items()}
        if self.window:
            data["window"] = {n: list(map(to_text, ends)) for n, ends in zip(names, self.window, strict=True)}
        if self.assumptions:
            data["assumptions"] = [to_text(assumption) for assumption in self.assumptions]
        return data


def holds(condition: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> bool:
    """Say whether a condition is true at these values. One that cannot be evaluated does not hold."""
    try:
        return condition.xreplace(values) is sp.true
    except TypeError:
        return False
