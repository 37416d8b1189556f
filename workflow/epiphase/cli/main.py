"""The `epiphase` command. Each subcommand imports its library only once it is chosen."""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

from epiphase.model.errors import InputError


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="epiphase", description="Analyse planar models, and reproduce three papers on them."
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    commands.add_parser("reproduce", help="run the workflow: epiphase reproduce [DIR] [target or Snakemake flag ...]")
    return parser


def _reproduce(arguments: list[str]) -> None:
    from epiphase.cli.launch import run_workflow

    has_folder = bool(arguments) and not arguments[0].startswith("-")
    run_workflow(Path(arguments[0] if has_folder else "."), arguments[has_folder:])


def main(arguments: Sequence[str] | None = None) -> int:
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    try:
        if arguments[:1] == ["reproduce"]:  # argparse would take Snakemake's flags for its own
            _reproduce(arguments[1:])
        _parser().parse_args(arguments)
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    return 0
