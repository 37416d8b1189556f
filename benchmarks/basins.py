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
    (one, two), (large_one, large), (start,) = (
        typical(*([*line, f"--grid={grid}", f"--cores={count}"] for count in cores), repeats=repeats)
        for grid, cores, repeats in ((GRID, (1, 2), 7), (round(GRID * 10**0.5), (1, 2), 3), (1, (2,), 5))
    )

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
    measured = f"{gain:.2f} times as fast; a grid of one cell takes {start.seconds:.2f} s"
    yield Row("the same, two cores beside one", measured, "1.7 times", gain >= 1.7)
    growth = large.seconds / two.seconds
    measured = f"{growth:.1f} times the time, {large.mebibytes:.0f} MiB; "
    measured += f"two cores {large_one.seconds / large.seconds:.2f} times as fast as one"
    yield Row("ten times the cells", measured, "about 10 times", growth < 11)
