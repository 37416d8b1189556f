"""The sweep of the SIR model in b, beside AUTO-07p."""

import re
import resource
import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import epiphase
from benchmarks.measure import SIR, Row, finish, medians

WORK, TARGET = "the SIR sweep, beside AUTO-07p", "no slower, five points"


def rows() -> Iterator[Row]:
    ours = partial(epiphase.sweep, epiphase.load_model(SIR).with_parameters({"c": 0.01, "d": 0.05}), {"b": (1, 5)})
    points = {point.kind: point.parameters["b"] for point in ours().points}
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    if not (shutil.which("auto-07p") and shutil.which("gfortran")):
        yield Row(WORK, f"{medians(ours)[0]:.2f} s; auto-07p or gfortran is not installed", TARGET, None)
        return
    with TemporaryDirectory() as scratch:
        folder = Path(shutil.copytree(Path(__file__).parent / "auto", Path(scratch) / "auto"))
        (folder / "empty.auto").write_text("pass\n")
        peer, start = (partial(finish, "auto-07p", name, folder=folder) for name in ("sir.auto", "empty.auto"))
        found = dict(re.findall(r"^found (\S+) (\S+)", peer().output, re.MULTILINE))  # this run also compiles
        own, whole, imports = medians(ours, peer, start, repeats=9)
    gap = max(abs(float(value) - points[kind]) for kind, value in found.items())
    yield Row(
        WORK,
        f"{own:.2f} s, {peak:.0f} MiB, against {whole - imports:.2f} s; {len(points)} points against {len(found)}, "
        f"which agree to {gap:.0e}",
        TARGET,
        own <= whole - imports and len(points) == 5,
    )
