"""The blow-up of the point at the end of the y axis."""

from typing import Any

import sympy as sp

from epiphase.model.expression import symbol
from epiphase.model.system import Model
from epiphase.portrait.compute import complete_portrait
from epiphase.portrait.local.analysis import analyse
from epiphase.stages.study import Study

u, v, r, theta = map(symbol, ("u", "v", "r", "theta"))

RADIUS = sp.Rational(1, 8)


def blow_up(study: Study) -> dict[str, Any]:
    """Put u = stretch r^p cos(theta), v = r^q sin(theta) in the chart U2, and find the portrait in (theta, r)."""
    model = study.model()
    (point,) = [p for p in analyse(model).points if p.position[0] == p.position[2] == 0 < p.position[1]]
    q, p = point.blow_ups[0]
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
    portrait = complete_portrait(polar, analyse(polar), study.numerics)
    return {"weights": [p, q], "stretch": float(stretch), "portrait": portrait.packed()}
