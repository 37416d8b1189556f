"""`python -m epiphase`."""

from epiphase.cli.main import console

raise SystemExit(console())
