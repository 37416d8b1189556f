"""The blow-up of the point at the end of the y axis."""

from typing import Any

import sympy as sp

from epiphase.hooks import Model, Study, compute_portrait, symbol

u, v, r, theta = map(symbol, ("u", "v", "r", "theta"))

RADIUS = sp.Rational(1, 8)


def blow_up(study: Study) -> dict[str, Any]:
    """Put u = stretch r^p cos(theta), v = r^q sin(theta) in the chart U2, and find the portrait in (theta, r)."""
    model = study.model()
    (weights,) = [e.blow_ups for e in compute_portrait(study, model).infinity if e.direction == (0, 1) and e.blow_ups]
    q, p = weights[0]
    chart = sp.Matrix([study.derivation.formula("sir", f"U2_{name}").xreplace(model.values) for name in "uv"])
    stretch = 1 / model.parameters["d"]  # spreads the equilibria over the half circle
    place = sp.Matrix([stretch * r**p * sp.cos(theta), r**q * sp.sin(theta)])
    jacobian = place.jacobian([theta, r])
    # The determinant is negative for r > 0, so dropping it and changing sign only rescales time.
    rates = (-jacobian.adjugate() * chart.subs(dict(zip((u, v), place, strict=True)))).expand()
    lowest = min(monomial[0] for rate in rates for monomial in sp.Poly(rate, r).monoms())
    polar = Model(
        "blow-up", (theta, r), tuple((rates / r**lowest).expand()), {}, ((sp.S.Zero, sp.pi), (sp.S.Zero, RADIUS))
    )
    portrait = compute_portrait(study, polar)
    return {"weights": [p, q], "stretch": float(stretch), "portrait": portrait.packed()}
