"""The local stage of a portrait: every equilibrium with its type, and where its separatrices start."""

from collections.abc import Iterator

from epiphase.algebra.planar import rational_field
from epiphase.flow.options import Numerics
from epiphase.flow.space import Space, sphere, window
from epiphase.model.errors import InputError
from epiphase.model.system import Model
from epiphase.portrait.exact import ExactAnalysis, scaled_field
from epiphase.portrait.singular import LocalAnalysis
from epiphase.portrait.windowed import WindowAnalysis


def local_stages(model: Model) -> Iterator[LocalAnalysis]:
    """Yield ever more complete analyses; the last is the whole one."""
    if len(model.variables) != 2:
        raise InputError(f"{model.name} has {len(model.variables)} variables, but a portrait needs two.")
    field = rational_field(model)
    return (WindowAnalysis(model) if field is None else ExactAnalysis(model, field)).stages()


def analyse(model: Model) -> LocalAnalysis:
    *_, result = local_stages(model)
    return result


def space_of(model: Model, local: LocalAnalysis, numerics: Numerics) -> Space:
    """Return the flow in the coordinates that the local analysis uses."""
    field = rational_field(model) if local.on_sphere else None
    if field is None:
        return window(model, local.scale, numerics)
    germ = scaled_field(field, local.scale).germ
    p, q = ([(i, j, float(c)) for (i, j), c in sorted(part.items())] for part in (germ.p, germ.q))
    return sphere(p, q, local.infinity_is_singular, numerics)
