"""A project: its config, its claims files and its folders."""
