"""Matplotlib figures from stored results."""
