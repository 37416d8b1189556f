"""The whole process of `epiphase basins`."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import epiphase
from benchmarks import peers
from benchmarks.measure import EPIPHASE, SIR, Row, medians, typical

GRID = 1024
SAMPLE = slice(None, None, 10_007)


def rows() -> Iterator[Row]:
    window = dict(zip("xy", peers.WINDOW, strict=True))
    line = [*EPIPHASE, "basins", SIR, *(f"--set={name}={value}" for name, value in peers.PARAMETERS.items())]
    line += [f"--window={name}=0:{size}" for name, size in window.items()]
    one, two = (typical(*line, f"--grid={GRID}", f"--cores={cores}", repeats=5) for cores in (1, 2))
    large = typical(*line, f"--grid={round(GRID * 10**0.5)}", "--cores=2", repeats=1)

    sample = peers.grid(GRID)[:, SAMPLE]
    (peer,) = medians(partial(peers.scipy_ends, sample))
    ratio = peer * GRID**2 / sample.shape[1] / two.seconds
    model = epiphase.parse_model(f"{SIR.read_text()}\nwindow: {{x: [0, {window['x']}], y: [0, {window['y']}]}}")
    basins = epiphase.basins(model.with_parameters(peers.PARAMETERS), grid=GRID)
    places = {point.label: point.point for point in basins.portrait.equilibria}
    ours = np.transpose([places[basins.attractors[k].label] for k in basins.cells.ravel()[SAMPLE]])
    wrong = int((np.abs(peers.scipy_ends(sample, 1e-12, 200) - ours).max(axis=0) > 0.1).sum())
    yield Row(
        "basins, 1024 by 1024, beside `solve_ivp`",
        f"{two.seconds:.2f} s, {two.mebibytes:.0f} MiB; {ratio:,.0f} times as fast; "
        f"{wrong} of {sample.shape[1]} fates differ",
        "1,500 times",
        ratio >= 1500 and not wrong,
    )
    gain = one.seconds / two.seconds
    yield Row("the same, two cores beside one", f"{gain:.2f} times as fast", "1.7 times", gain >= 1.7)
    growth = large.seconds / two.seconds
    yield Row(
        "ten times the cells", f"{growth:.1f} times the time, {large.mebibytes:.0f} MiB", "about 10 times", growth < 11
    )
