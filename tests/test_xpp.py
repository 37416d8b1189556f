"""XPPAUT files. The examples of Debian's xppaut package are read where they lie."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

import epiphase
from epiphase.flow.integrator import Flow
from epiphase.flow.options import Numerics
from epiphase.flow.system import model_system
from epiphase.model.xpp_formula import parse_xpp

EXAMPLES = Path("/usr/share/doc/xppaut/examples/ode")
needs_xppaut = pytest.mark.skipif(not (shutil.which("xppaut") and EXAMPLES.is_dir()), reason="xppaut is not installed")

UNTIDY = """# A comment
P Mu = 1.5 b=2,c=-.5
num half=.5
dV/dT = W + \\
   pull
w' = mu*G(v, b)*w - V   # the spring
g(u,s)=1-s*HALF*u**2
pull=if(v>1)then(c*(v-1))else(0)
!twice=2*b
aux energy=v^2+w^2
V(0)=0.5
i w=1
@ XP=w, yp=v xlo=-4,xhi=4,ylo=-3,yhi=3, total=7
d
anything after the end
"""


def read(tmp_path, text):
    (tmp_path / "m.ode").write_text(text)
    return epiphase.load_model(tmp_path / "m.ode")


def test_an_untidy_file(tmp_path):
    model = read(tmp_path, UNTIDY)
    v, w = model.variables
    assert (v.name, w.name, model.initial_point, model.until) == ("V", "w", (0.5, 1), 7)
    assert model.window == ((-3, 3), (-4, 4))
    assert [float(e.subs({v: 2, w: 1})) for e in model.with_parameters({"MU": 1}).evaluated()] == [0.5, -5]
    assert len(epiphase.phase_portrait(model).cycles) == 1


def test_a_file_with_no_window_is_framed_by_its_orbit(tmp_path):
    portrait = epiphase.phase_portrait(read(tmp_path, "x'=y\ny'=-sin(x)-y/2\ninit x=1"))
    assert [e.kind for e in portrait.equilibria] == ["stable focus"]
    assert "chosen around the orbit" in portrait.notes[0]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("wiener n", "'wiener' adds noise"),
        ("global 1 x-1 {x=0}", "'global' resets"),
        ("z[1..3]'=0", "array"),
        ("@ meth=discrete", "map"),
        ("k=delay(x,1)", "delay"),
        ("k=sin(t)", "non-autonomous"),
        ("par X=1", "declared twice"),
        ("par k=1,5", "write a point"),
        ("k=k+1", "defined through itself"),
        ("k=9^999^999", "limit"),
    ],
)
def test_a_refusal_names_the_construct_and_the_line(tmp_path, line, message):
    with pytest.raises(epiphase.InputError, match=rf"m\.ode, line 3: .*{message}"):
        read(tmp_path, f"x'=k*y\ny'=-x\n{line}\n")


def xppaut_rows(path, folder):
    """Run XPPAUT with a fine step. Version 6 takes options only from the file, so they are added to a scratch one."""
    text = re.split(r"(?im)^d(?:one)?\s*$", path.read_text(errors="replace"))[0]
    text = re.sub(r"(?m)^(set|only) (.*\\\n)*.*", "", text)
    options = "@ meth=rk4,dt=0.0005,total=1,nout=100,njmp=100,trans=0,bound=1e9,output=output.dat"
    (folder / "run.ode").write_text(f"{text}\n{options}\ndone\n")
    subprocess.run(["xppaut", "run.ode", "-silent"], cwd=folder, capture_output=True, timeout=60)
    rows = np.loadtxt(folder / "output.dat", ndmin=2)
    (folder / "output.dat").unlink()
    return rows


@needs_xppaut
def test_operators_bind_as_in_xppaut(tmp_path):
    texts = [
        "2^3^2",
        "-2^2",
        "5-3>1",
        "1|0+2",
        "2*3&1",
        "mod(-1,3)",
        "heav(0)",
        "3>2^2",
        "log(10)",
        "1+2&0",
        "flr(-1.5)",
    ]
    (tmp_path / "a.ode").write_text("x'=0\n" + "".join(f"aux a{k}={text}\n" for k, text in enumerate(texts)) + "done\n")
    assert [float(parse_xpp(text, {})) for text in texts] == approx(
        xppaut_rows(tmp_path / "a.ode", tmp_path)[0, 2:], rel=1e-6
    )


@needs_xppaut
def test_every_example_is_read_rightly_or_refused_with_its_line(tmp_path):
    (tmp_path / "untidy.ode").write_text(UNTIDY.replace("   # the spring", "").replace("Mu = 1.5", "Mu=1.5"))
    accepted = 0
    for path in [tmp_path / "untidy.ode", *sorted(EXAMPLES.glob("*.ode"))]:
        try:
            model = epiphase.load_model(path)
        except epiphase.InputError as error:
            assert re.search(r", line \d+.*planar", str(error)), error
            continue
        rows = xppaut_rows(path, tmp_path)
        ours = Flow(*model_system(model), Numerics()).solution(model.initial_point, rows[:, 0])
        assert ours == approx(rows[:, 1:3], rel=1e-5, abs=1e-5), path.name
        accepted += 1
    assert accepted >= 16
