"""The check that a function is a Lyapunov function."""

import sympy as sp

from epiphase.audit.dynamics import Dynamics
from epiphase.audit.outcome import EXACT, Claim, Outcome, UnsettledError
from epiphase.audit.setting import Setting
from epiphase.audit.signs import UNSETTLED, counterexample
from epiphase.audit.stability import no_equilibrium
from epiphase.audit.terms import Statement, Term, negated


def lyapunov(claim: Claim, setting: Setting) -> Outcome:
    """The function `text` never rises along an orbit in the region, and is not a first integral. With `at`, that point
    is an equilibrium and the function is greater everywhere else. Just these signs are checked, and no conclusion.
    """
    dynamics = Dynamics(setting)
    region, function = dynamics.region(is_positive=True), setting.term(claim["text"])
    premises = region.added_to(dynamics.premises)
    premises.require_possible()
    slopes = [function.derivative(variable) for variable in dynamics.variables]
    products = [slope.value * rate.value for slope, rate in zip(slopes, dynamics.field, strict=True)]
    rate = Term.of(sp.Add(*products), *slopes, *dynamics.field)
    if refutation := counterexample(Statement.comparing(sp.Le, rate), premises, "that its rate is at most 0"):
        return refutation
    if premises.exclude(rate.value < 0):
        return Outcome(False, EXACT, "It is constant along every orbit, so it never falls.")
    if not premises.example(rate.value < 0):
        raise UnsettledError(UNSETTLED)
    evidence = f"Z3 shows that in {region} it is defined, and its rate is never positive"
    if "at" not in claim:
        return Outcome(True, EXACT, evidence + ".")
    point = dynamics.point(claim["at"], "at")
    least = function.at(point)
    is_greater = Statement.comparing(sp.Gt, Term.of(function.value - least.value, function, least))
    elsewhere = premises.adding("being elsewhere", negated(dynamics.is_among([point])))
    return (
        no_equilibrium(dynamics, point, dynamics.premises)
        or counterexample(is_greater, elsewhere, "that it is greater than at the stated point")
        or Outcome(True, EXACT, evidence + ", and that it is least at the stated equilibrium alone.")
    )
