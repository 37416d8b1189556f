"""The names and hypotheses in which a claim is read."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from epiphase.algebra.derivation import Derivation, formula
from epiphase.algebra.transform import lie_derivative
from epiphase.model.errors import InputError
from epiphase.model.expression import normalise, parse_condition, parse_expression, symbol


def _variables(arguments: tuple[sp.Expr, ...]) -> tuple[sp.Expr, ...]:
    if not all(argument.is_Symbol for argument in arguments):
        raise InputError("only a variable or a parameter can be differentiated by, replaced or solved for.")
    return arguments


def _at(expression: sp.Expr, *pairs: sp.Expr) -> sp.Expr:
    return expression.xreplace(dict(zip(_variables(pairs[::2]), pairs[1::2], strict=True)))


def _root(expression: sp.Expr, unknown: sp.Expr) -> sp.Expr:
    slope = sp.diff(expression, *_variables((unknown,)))
    if slope == 0 or slope.has(unknown):
        raise InputError(f"root() needs a formula that is linear in {unknown}.")
    return -expression.xreplace({unknown: sp.S.Zero}) / slope


class Setting(Mapping[str, Any]):
    """A claim's own keys added to those of a named setting. It maps each name to its meaning for the parser."""

    def __init__(self, derivation: Derivation, base: Mapping[str, Any], claim: Mapping[str, Any]) -> None:
        self.derivation = derivation
        self.model_name = claim.get("model") or base.get("model") or next(iter(derivation.originals))
        self.model, self.original = derivation.model(self.model_name), derivation.original(self.model_name)
        self.quantities = derivation.quantities(self.model_name)
        self._definitions = {**base.get("definitions", {}), **claim.get("definitions", {})}
        self._given = [*base.get("given", []), *claim.get("given", [])]
        self._put = [*base.get("put", {}).items(), *claim.get("put", {}).items()]
        self._known: dict[str, Any] = {
            "diff": lambda expression, *by: sp.diff(expression, *_variables(by)),
            "at": _at,
            "root": _root,
            "rate": lambda e: lie_derivative(e, self.model if self._is_planar(e) else self.original),
            **self.original.names,
            **self.model.names,
            **{name: symbol(name) for name in map(normalise, [*base.get("symbols", []), *claim.get("symbols", [])])},
        }
        self._open: list[str] = []

    def _is_planar(self, expression: sp.Expr) -> bool:
        return not expression.has(*set(self.original.variables) - set(self.model.variables))

    def __getitem__(self, name: str) -> Any:
        if name not in self._known:
            if name in self._open:
                raise InputError(f"'{name}' is defined through itself.")
            self._open.append(name)
            try:
                self._known[name] = self._meaning(name)
            finally:
                self._open.pop()
        return self._known[name]

    def _meaning(self, name: str) -> sp.Expr:
        if name in self._definitions:
            return parse_expression(self._definitions[name], self)
        if self.quantities[name].between is not None:
            return symbol(name)  # a root with no closed form
        derived = formula(self.quantities[name].formula)
        named = {*self.quantities, self.model.eliminated}  # `symbols` sets the eliminated compartment free
        return derived.xreplace({s: self[s.name] for s in derived.free_symbols if s.name in named})

    def __iter__(self) -> Iterator[str]:
        return iter({*self._known, *self._definitions, *self.quantities})

    def __len__(self) -> int:
        return sum(1 for _ in self)

    @cached_property
    def replacements(self) -> dict[sp.Symbol, sp.Expr]:
        """The entries of `put`, each with the later ones applied to it."""
        done: dict[sp.Symbol, sp.Expr] = {}
        for name, text in self._put:
            (unknown,), value = _variables((parse_expression(name, self),)), parse_expression(text, self).xreplace(done)
            done = {key: earlier.xreplace({unknown: value}) for key, earlier in done.items()} | {unknown: value}
        return done

    def expression(self, text: object) -> sp.Expr:
        return parse_expression(text, self).xreplace(self.replacements)

    def condition(self, text: object) -> sp.Basic:
        return parse_condition(text, self).xreplace(self.replacements)

    @cached_property
    def hypotheses(self) -> list[sp.Basic]:
        """The model's own assumptions, and what the claim takes as given."""
        conditions = [
            *(a.xreplace(self.replacements) for a in self.model.assumptions),
            *map(self.condition, self._given),
        ]
        return [part for condition in conditions for part in sp.And.make_args(condition)]
