"""Kinds of claim, verdicts and certificates."""
