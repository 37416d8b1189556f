"""Starting Snakemake on a project."""

import fcntl
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from epiphase.model.errors import InputError
from epiphase.model.layout import ROOT
from epiphase.model.storage import write_text

# Later flags override these. A killed run leaves Snakemake's lock behind; the lock taken here dies with it.
DEFAULTS = ("--rerun-incomplete", "--scheduler=greedy", "--nolock")


def run_workflow(directory: Path, arguments: Sequence[str]) -> NoReturn:
    """Run the project in a folder. A folder with no config gets that of the three papers."""
    if not (directory / "config.yaml").exists():
        write_text(directory / "config.yaml", (ROOT / "config.yaml").read_text(encoding="utf-8"))
        print(f"wrote {directory / 'config.yaml'}, the config of the three papers", file=sys.stderr)
    os.chdir(directory)
    try:
        Path(".snakemake").mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{directory}: cannot be written: {error.strerror}.") from None
    lock = os.open(".snakemake/epiphase.lock", os.O_CREAT | os.O_RDWR)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"another run is at work in {Path.cwd()}. Wait for it to end.") from None
    # Jobs must find this environment's Python first, whether or not it is activated.
    os.environ["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    cores = [] if any(argument.startswith("--profile") for argument in arguments) else ["--cores=all"]
    sys.argv = ["snakemake", f"--snakefile={ROOT / 'Snakefile'}", *cores, *DEFAULTS, *arguments]
    from snakemake.cli import main

    raise SystemExit(main())
