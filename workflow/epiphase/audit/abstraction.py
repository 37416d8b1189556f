"""Turning formulas with powers, roots and other functions into rational ones in new symbols.

Each new symbol comes with facts that the true value satisfies. So what is proved of the rational form
holds for the formula, while a counterexample to it must still be tried on the formula itself.
"""

import sympy as sp

from epiphase.algebra.fractions import factored
from epiphase.model.expression import symbol


class Abstraction:
    def __init__(self) -> None:
        self.symbols: dict[sp.Basic, sp.Symbol] = {}
        self.facts: list[sp.Basic] = []
        self.squares: dict[sp.Symbol, sp.Expr] = {}

    def rational(self, expression: sp.Expr) -> sp.Expr:
        """Return the factored rational form, with the square of each square root written out."""
        result = factored(self._replaced(expression))
        for root, square in reversed(self.squares.items()):
            above, below = sp.fraction(result)
            if above.has(root):
                terms = sp.Poly(above, root).terms()
                result = factored(sp.Add(*(c * square ** (n // 2) * root ** (n % 2) for (n,), c in terms)) / below)
        return result

    def condition(self, condition: sp.Basic) -> sp.Basic:
        if condition.is_Relational:
            return condition.func(self.rational(condition.lhs - condition.rhs), 0)
        return condition.func(*map(self.condition, condition.args)) if condition.args else condition

    def restored(self, expression: sp.Expr) -> sp.Expr:
        for meaning, name in reversed(self.symbols.items()):
            expression = expression.xreplace({name: meaning})
        return expression

    def _replaced(self, expression: sp.Expr) -> sp.Expr:
        if expression.is_Symbol or expression.is_Rational:
            return expression
        if expression.is_Add or expression.is_Mul or (expression.is_Pow and expression.exp.is_Integer):
            return expression.func(*map(self._replaced, expression.args))
        arguments = [factored(self._replaced(argument)) for argument in expression.args]
        if expression.is_Pow:
            return self._power(*arguments)
        if isinstance(expression, sp.exp) and arguments[0].could_extract_minus_sign():
            return 1 / self._replaced(sp.exp(-expression.args[0]))
        name = self._name(expression.func(*arguments, evaluate=False) if arguments else expression)
        if expression is sp.pi:
            self._know(name > 3, 7 * name < 22)
        elif isinstance(expression, sp.exp):
            self._know(name > 0, *self._same_sign(name - 1, arguments[0]))
        elif isinstance(expression, sp.Max | sp.Min):
            side = 1 if isinstance(expression, sp.Max) else -1
            self._know(*(side * (name - a) >= 0 for a in arguments), sp.Or(*(sp.Eq(name, a) for a in arguments)))
        return name

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        """Split off the whole part of the exponent, so that b^k and b^(k + 1) share one symbol."""
        constant, rest = sp.expand(exponent).as_coeff_Add() if exponent.is_polynomial() else (sp.S.Zero, exponent)
        whole, rest = sp.floor(constant), rest + constant - sp.floor(constant)
        if rest == 0:
            return base**whole
        sign = -1 if rest.could_extract_minus_sign() else 1
        name = self._name(sp.Pow(base, sign * rest, evaluate=False))
        if rest == sp.S.Half:
            self.squares[name] = base
            self._know(name >= 0, sp.Eq(name**2, base))
        else:
            self._know(sp.Or(base <= 0, sp.And(name > 0, *self._same_sign(name - 1, (base - 1) * sign * rest))))
        return base**whole * name**sign

    def _name(self, meaning: sp.Basic) -> sp.Symbol:
        return self.symbols.setdefault(meaning, symbol(f"_{len(self.symbols)}"))

    def _know(self, *facts: sp.Basic) -> None:
        self.facts += [fact for fact in facts if fact not in self.facts]

    @staticmethod
    def _same_sign(first: sp.Expr, second: sp.Expr) -> list[sp.Basic]:
        return [sp.Or(second <= 0, first > 0), sp.Or(second >= 0, first < 0), sp.Or(sp.Ne(second, 0), sp.Eq(first, 0))]
