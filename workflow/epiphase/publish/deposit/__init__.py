"""The archive and its metadata."""
