"""The machinery of a run: the plan of its jobs, their processes, and what the user sees of them."""
