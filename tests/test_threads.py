"""The public functions give the same results from several threads as from one."""

import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import flint
import matplotlib as mpl
import numpy as np
import pytest

import epiphase

OSCILLATOR = "equations: {x: w*y, y: -w*x}\nparameters: {w: 1}\ninitial: {x: 0, y: 1}\nuntil: 300"
PREY = """
equations: {x: x*(1 - x/K) - y*(1 - exp(-x)), y: y*(1/2 - exp(-x))}
parameters: {K: 4}
window: {x: [-0.5, 7], y: [-0.5, 5]}
initial: {x: 1, y: 1}
"""


@pytest.fixture
def pool():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    with ThreadPoolExecutor(4) as threads:
        yield threads
    sys.setswitchinterval(interval)


def test_series_of_the_same_equations(pool):
    model, speeds = epiphase.parse_model(OSCILLATOR), range(1, 13)
    found = pool.map(lambda w: epiphase.time_series(model.with_parameters({"w": w})), speeds)
    for w, series in zip(speeds, found, strict=True):
        assert series.values["x"] == pytest.approx(np.sin(w * np.array(series.time)), abs=1e-9)


def test_portraits_and_figures_and_the_settings_of_libraries(pool, tmp_path):
    def work(size):
        model = epiphase.parse_model(PREY).with_parameters({"K": size})
        epiphase.save_figure(epiphase.time_series(model, integrator="scipy"), tmp_path / f"{size}.svg")
        return epiphase.phase_portrait(model).as_data(), (tmp_path / f"{size}.svg").read_text()

    alone = list(map(work, range(2, 6)))
    settings = flint.ctx.prec, mpl.rcParams["font.size"], list(warnings.filters)
    assert list(pool.map(work, range(2, 6))) == alone
    assert (flint.ctx.prec, mpl.rcParams["font.size"], warnings.filters) == settings
