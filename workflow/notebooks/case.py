# %% [markdown]
# # The local analysis of one case
#
# We start from the formulas derived for the model, put in the parameters of one figure case, and
# find and classify every equilibrium. The last cell stores that analysis, with the points where
# separatrices and representative orbits start. The simulation takes both from here.

# %% tags=["parameters"]
results = "results/sir"
case = "example"
model = None
parameters = {}
window = None
view = None
starts = []
conditions = []

# %%
from pathlib import Path

from IPython.display import Markdown

from epiphase.algebra.derivation import Derivation
from epiphase.common.storage import write_json
from epiphase.model.expression import parse_number
from epiphase.portrait.local.analysis import analyse
from epiphase.portrait.view.orbits import representative_starts
from epiphase.publish import narrative

derivation = Derivation.load(Path(results) / "derived.json")
model = model or next(iter(derivation.originals))
planar = derivation.model(model, window).with_parameters(parameters)

# %% [markdown]
# ## What holds for all parameter values

# %%
Markdown(narrative.derived_sections(derivation, model))

# %% [markdown]
# ## This case

# %%
Markdown(narrative.case_values(derivation, model, planar, conditions))

# %% [markdown]
# ## The equilibria
#
# The signs of the Jacobian's determinant and trace settle a hyperbolic point. With one zero
# eigenvalue the flow on the centre manifold decides, and with two the point is blown up.

# %%
local = analyse(planar)
Markdown(narrative.local_types(planar, local))

# %% [markdown]
# ## Where orbits start
#
# A separatrix starts on the power series of its own invariant manifold. A representative orbit
# starts in each sector between separatrices, and beside each other finite equilibrium.

# %%
required = [[float(parse_number(coordinate)) for coordinate in start] for start in starts]
suggested = representative_starts(planar, local, view)
Markdown(narrative.starting_points(planar, local, [*required, *suggested]))

# %%
folder = Path(results) / "cases" / case
local.save(folder / "local.json")
write_json(folder / "starts.json", {"required": required, "suggested": suggested})
