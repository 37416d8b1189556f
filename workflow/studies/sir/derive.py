"""The rescaling from (3) to (6), the equilibria, and the Hopf surface with its Lyapunov quantities."""

import sympy as sp

from epiphase.algebra.derivation import Derivation
from epiphase.algebra.focus import symbolic_lyapunov_quantities
from epiphase.algebra.transform import changed_variables
from epiphase.model.expression import symbol

x, y, b, c, d, X = map(symbol, "xybcdX")


def derive(derivation: Derivation) -> None:
    rescale(derivation)
    field = sp.Matrix(derivation.model("sir").equations)
    equilibria(derivation, field)
    hopf_surface(derivation, field)


def rescale(derivation: Derivation) -> None:
    original = derivation.original("original")
    infected, removed = original.variables
    alpha, beta, gamma = units = [symbol(name) for name in ("alpha", "beta", "gamma")]
    rates, _ = changed_variables(original, {x: infected / alpha, y: removed / beta})
    first, second = (sp.Poly(gamma * rate, x, y) for rate in rates)
    section = derivation.section(
        "sir",
        "From the original rates",
        r"Put \(I = \alpha x\), \(R = \beta y\) and \(t = \gamma T\) in system (3), and choose the three units so "
        r"that \(x^2\) has the coefficient 1 and the second equation is \(\dot{y} = x - y\).",
    )
    section.add_equations("scaled", (x, y), [first.as_expr(), second.as_expr()])
    (choice,) = sp.solve([first.nth(2, 0) - 1, second.nth(1, 0) - 1, second.nth(0, 1) + 1], units, dict=True)
    for unit in units:
        section.add(f"unit_{unit}", choice[unit], sp.latex(unit))
    renamed = {
        parameter: section.add(f"{parameter}_from_rates", -first.nth(*powers).xreplace(choice), parameter.name)
        for parameter, powers in ((b, (1, 0)), (c, (3, 0)), (d, (2, 1)))
    }
    for derived, stated in zip((first, second), derivation.original("sir").equations, strict=True):
        if sp.expand(derived.as_expr().xreplace(choice) - stated.xreplace(renamed)) != 0:
            raise ValueError("models/sir.yaml is not the rescaled form of models/original.yaml")
    (ratio,) = sp.solve([p - value for p, value in renamed.items()], [symbol(name) for name in "ahr"], dict=True)
    meaning = derivation.section("sir", "The original rates", r"They make sense only where \(r < 1\).")
    meaning.add("ratio", ratio[symbol("r")], "r")


def equilibria(derivation: Derivation, field: sp.Matrix) -> None:
    (line,) = sp.solve(field[1], y)
    quadratic = sp.Poly(sp.cancel(field[0].subs(y, line) / x), x)
    section = derivation.section(
        "sir", "The equilibria", r"All lie on \(y = x\). Besides the origin there are two where \(\Delta > 0\)."
    )
    section.add("Delta", sp.collect(quadratic.discriminant(), b, sp.factor))
    top, middle, _ = quadratic.all_coeffs()
    for name, sign in (("saddle", 1), ("endemic", -1)):
        section.add(
            f"x_{name}", sp.factor((-middle + sign * sp.sqrt(symbol("Delta"))) / (2 * top)), rf"x_{{\mathrm{{{name}}}}}"
        )


def hopf_surface(derivation: Derivation, field: sp.Matrix) -> None:
    at_point = {x: X, y: X}
    jacobian = field.jacobian([x, y]).subs(at_point)
    (surface,) = sp.solve([field[0].subs(at_point), jacobian.trace()], [c, d], dict=True)
    section = derivation.section(
        "sir",
        "The Hopf surface",
        r"Let the equilibrium be \((X, X)\). Its trace vanishes at these \(c\) and \(d\), and its frequency is "
        r"\(\omega\). Where \(L_1 = 0\), the second Lyapunov quantity \(L_2\) decides the stability.",
    )
    for parameter in (c, d):
        section.add(f"{parameter}_Hopf", sp.factor(surface[parameter]), parameter.name)
    determinant = section.add("omega_squared", sp.factor(jacobian.det().subs(surface)), r"\omega^2")
    first, second = symbolic_lyapunov_quantities(list(field.subs(surface)), (x, y), (X, X), 2)
    section.add("L_1", first)
    (takens,) = sp.solve(determinant, X)
    (bautin,) = sp.solve(first, X)
    section.add("X_BT", takens, r"X_{\mathrm{BT}}")
    section.add("X_Bautin", bautin, r"X_{\mathrm{Bautin}}")
    section.add("L_1_slope", sp.factor(sp.diff(first, X).subs(X, bautin)), r"dL_1/dX\,(X_{\mathrm{Bautin}})")
    trace = symbol("T")
    (unfolding,) = sp.solve([field[0].subs(at_point), jacobian.trace() - trace], [c, d], dict=True)
    change = sp.Matrix([unfolding[c], unfolding[d]]).jacobian([X, trace]).det().subs({trace: 0, X: bautin})
    section.add("unfolding", sp.factor(change), r"\det \partial(c, d)/\partial(X, T)")
    section.add("L_2", sp.factor(second.subs(X, bautin)), r"L_2(X_{\mathrm{Bautin}})")
