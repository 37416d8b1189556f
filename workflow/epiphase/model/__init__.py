"""A model and its formulas."""
