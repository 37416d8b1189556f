"""`python -m epiphase`."""

from epiphase.cli.main import main

raise SystemExit(main())
