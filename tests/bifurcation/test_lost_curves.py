"""An atlas says so when it met a bifurcation whose curve it could not follow."""

from epiphase import parse_model, sweep
from epiphase.bifurcation.curves import Curves


def test_a_fold_of_cycles_without_its_curve_is_unresolved(monkeypatch):
    monkeypatch.setattr(Curves, "add_cycle_fold", lambda *_: None)
    model = parse_model(
        "definitions: {g: a + b*(x^2 + y^2) - (x^2 + y^2)^2}\nequations: {x: g*x - y, y: g*y + x}\n"
        "parameters: {a: 0, b: 1}"
    )
    # The folds lie on a = -b^2/4, and the Bautin point is out of this range.
    (doubt,) = [s for s in sweep(model, {"a": (-1, -0.1), "b": (1, 1.5)}).unresolved if "cycle-fold point" in s]
    a, b = (float(part.split(",")[0]) for part in doubt.split(" = ")[1:])
    assert abs(a + b * b / 4) < 1e-6
