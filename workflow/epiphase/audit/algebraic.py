"""Checks of formulas: identities, changes of variables, numbers, signs and empty sets."""

from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal, InvalidOperation
from typing import Any

import sympy as sp

from epiphase.algebra.decide import Values, decide
from epiphase.algebra.derivation import Evaluator
from epiphase.audit.abstraction import Abstraction
from epiphase.audit.examples import Example, ball_of, find_example, relation
from epiphase.audit.outcome import ENCLOSED, EXACT, NUMERICAL, Outcome, undecided
from epiphase.audit.setting import Setting
from epiphase.model.errors import InputError
from epiphase.model.expression import parse_expression, parse_number, symbol, to_text
from epiphase.model.notation import latex

Claim = Mapping[str, Any]

LONGEST_FORMULA = 400  # characters, in a correction


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def hints(claim: Claim) -> list[Values]:
    return [{symbol(name): parse_number(value) for name, value in point.items()} for point in claim.get("try", [])]


def search(conditions: Sequence[sp.Basic], claim: Claim) -> Example | bool | None:
    """Return a point that meets all the conditions, False if there is provably none, or None."""
    abstraction = Abstraction()
    rational = [*map(abstraction.condition, conditions), *abstraction.facts]
    if decide(rational, want_witness=False).possible is False:
        return False

    def solver_witness() -> Iterator[Values]:
        yield from filter(None, [decide(rational).witness])

    return find_example(conditions, hints(claim), solver_witness())


def _compared(pairs: Sequence[tuple[sp.Expr, sp.Expr]], setting: Setting, claim: Claim) -> Outcome:
    """Compare each formula of the text with what it should equal."""
    abstraction = Abstraction()
    wrong = [(text, true) for text, true in pairs if abstraction.rational(text - true) != 0]
    if not wrong:
        return Outcome(True, EXACT, "The difference of the two sides cancels to zero.")
    for text, true in wrong:
        example = find_example([*setting.hypotheses, sp.Ne(text - true, 0)], hints(claim))
        if example is None:
            continue
        values = dict.fromkeys(text.free_symbols | true.free_symbols, sp.S.One) | example.values
        stated, right = (relation(side.xreplace(values))[2:] for side in (text, true))
        where = Example(values, example.basis).describe(setting.replacements)
        shortest = [min(t, abstraction.restored(abstraction.rational(t)), key=sp.count_ops) for _, t in wrong]
        named = [claim["equals"]] if isinstance(claim.get("equals"), str) else []
        forms = [to_text(form) for form in shortest if len(to_text(form)) <= LONGEST_FORMULA]
        correction = " = ".join([*named, "; ".join(forms)] if forms else named)
        evidence = f"At {where} the text gives {stated}, and the model {right}."
        return Outcome(False, example.basis, evidence, correction, [latex(form) for form in shortest] if forms else [])
    if all(search([*setting.hypotheses, sp.Ne(text - true, 0)], claim) is False for text, true in wrong):
        return Outcome(True, EXACT, "The two sides cannot differ under the hypotheses, by Z3's decision procedure.")
    return undecided("The two sides did not cancel, but they agreed at every point tried.")


def identity(claim: Claim, setting: Setting) -> Outcome:
    texts, truths = listed(claim["text"]), listed(claim["equals"])
    if len(texts) != len(truths):
        raise InputError("'text' and 'equals' must have as many formulas as each other.")
    return _compared(
        [(setting.expression(a), setting.expression(b)) for a, b in zip(texts, truths, strict=True)], setting, claim
    )


def change(claim: Claim, setting: Setting) -> Outcome:
    """`old` gives each old variable in the new ones, and `time` is d(old time)/d(new time)."""
    source = claim.get("from") or dict(
        zip(map(str, setting.original.variables), setting.original.equations, strict=True)
    )
    old = {setting[name]: parse_expression(claim["old"][name], setting) for name in source}
    new = [setting[name] for name in claim["text"]]
    rates = [rate if isinstance(rate, sp.Expr) else parse_expression(rate, setting) for rate in source.values()]
    jacobian = sp.Matrix(list(old.values())).jacobian(new)
    # Least squares, which is exact here, also covers a surface with fewer new variables than old.
    square = jacobian if jacobian.is_square else jacobian.T * jacobian
    pushed = sp.Matrix(rates).xreplace(old) * parse_expression(claim.get("time", 1), setting)
    solved = square.adjugate() * (pushed if jacobian.is_square else jacobian.T * pushed) / square.det()
    pairs = [
        (setting.expression(text), rate.xreplace(setting.replacements))
        for text, rate in zip(claim["text"].values(), solved, strict=True)
    ]
    pairs += [] if jacobian.is_square else list(zip(jacobian * solved, pushed, strict=True))
    return _compared(pairs, setting, claim)


def number(claim: Claim, setting: Setting) -> Outcome:
    """A number is right if the true value rounds to it."""
    try:
        printed = Decimal(str(claim["text"]))
    except InvalidOperation:
        raise InputError(f"'text' must be a decimal number, not '{claim['text']}'.") from None
    model = setting.model.with_parameters(claim.get("parameters", {}))
    true, half = (
        setting.expression(claim["equals"]).xreplace(model.values),
        sp.Rational(10) ** printed.as_tuple().exponent / 2,
    )
    if true.free_symbols:  # a root with no closed form
        value = Evaluator(setting.derivation, setting.model_name, model.parameters)
        if not all(value.is_number(name.name) for name in true.free_symbols):
            raise InputError(f"'{claim['equals']}' depends on more than the parameters.")
        true, basis = sp.Float(value.of(to_text(true))), NUMERICAL
        excess = float(abs(true - sp.Rational(str(printed))) - half)
    else:
        basis, gap = EXACT if true.is_Rational else ENCLOSED, abs(true - sp.Rational(str(printed))) - half
        excess = gap if true.is_Rational else ball_of(gap)
    if not (excess <= 0 or excess > 0):
        return undecided("The value could not be enclosed closely enough.")
    rounded = f"{float(true):.{len(printed.as_tuple().digits) + 2}g}"
    return Outcome(bool(excess <= 0), basis, f"The value is {float(true):.10g}.", "" if excess <= 0 else rounded)


def _existence(
    conditions: list[sp.Basic], claim: Claim, setting: Setting, wanted: bool, if_none: str, if_found: str
) -> Outcome:
    found = search([*setting.hypotheses, *conditions], claim)
    if found is None:
        return undecided("The solver neither settled it nor found a rational example.")
    if isinstance(found, Example):
        return Outcome(wanted, found.basis, if_found.replace("{}", found.describe(setting.replacements), 1))
    return Outcome(not wanted, EXACT, if_none)


def sign(claim: Claim, setting: Setting) -> Outcome:
    """Everything in `text` holds wherever the hypotheses do."""
    outcome = undecided("Nothing was claimed.")
    for text in listed(claim["text"]):
        outcome = _existence(
            [sp.Not(setting.condition(text))], claim, setting, False,
            "Z3 shows that no real values meet the hypotheses and break it.",
            "The hypotheses hold at {}, but not " + (text if len(text) < 60 else "the conclusion") + ".",
        )  # fmt: skip
        if not outcome.holds:
            return outcome
    if search(setting.hypotheses, claim) is False:
        return Outcome(True, EXACT, "It holds only because no real values meet the hypotheses.")
    return outcome


def _can_be_met(claim: Claim, setting: Setting, wanted: bool) -> Outcome:
    conditions = list(map(setting.condition, listed(claim["text"])))
    return _existence(
        conditions, claim, setting, wanted, "Z3 shows that no real values meet them.", "They are met at {}."
    )


def empty(claim: Claim, setting: Setting) -> Outcome:
    return _can_be_met(claim, setting, False)


def possible(claim: Claim, setting: Setting) -> Outcome:
    return _can_be_met(claim, setting, True)
