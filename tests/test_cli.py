import json
import subprocess
import sys

import pytest
from pytest import approx
from support import command

from epiphase.cli.main import main

BRUSSELATOR = """name: Brusselator $5 <b>
equations:
  x: A - (B + 1)*x + x^2*y
  y: B*x - x^2*y
parameters: {A: 1, B: 3}
window: {x: [0, 5], y: [0, 6]}
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "model.yaml").write_text(BRUSSELATOR)
    return tmp_path / "model.yaml"


def test_portrait_prints_one_json_object_and_draws(path):
    figure = path.with_name("portrait.svg")
    result = json.loads(command("portrait", path, "--set", "B=5/2", "--json", "--nullclines", "-o", figure).stdout)
    assert result["format"] == 1
    assert [(e["label"], e["point"], e["kind"]) for e in result["equilibria"]] == [("E1", [1, 2.5], "unstable focus")]
    assert result["equilibria"][0]["eigenvalues"][1] == approx([0.25, 15**0.5 / 4])
    assert {"label", "point", "period", "multiplier", "stability"} <= set(result["cycles"][0])
    assert {"label", "angle", "kind"} <= set(result["infinity"][0])
    assert "C1" in {separatrix["to"] for separatrix in result["separatrices"]}
    assert result["unresolved"] == []
    assert "Brusselator $5 &lt;b&gt;" in figure.read_text().replace("\\$", "$")


def test_summaries_are_readable(path, capsys):
    assert main(["portrait", str(path)]) == main(["basins", str(path), "--grid", "8"]) == 0
    printed = capsys.readouterr().out
    assert "C1  stable  period 7.1569" in printed
    assert "stable cycle  100.000%" in printed


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--set", "b=1"], "model.yaml: 'b' is not a parameter"),
        (["--set", "B"], "expected NAME=VALUE"),
        (["--set", "B=1,5"], "For a decimal write 1.5"),
        (["-o", "figure.doc"], "must end in .pdf, .svg or .png"),
        (["--time-limit", "0"], "must be positive"),
    ],
)
def test_bad_options_exit_with_2(path, capsys, arguments, message):
    assert main(["portrait", str(path), "--json", *arguments]) == 2
    printed = capsys.readouterr()
    assert message in printed.err
    assert printed.out == ""


def test_help_imports_nothing_heavy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "epiphase", "--help"], capture_output=True, text=True
    )
    assert "portrait" in done.stdout
    assert not any(name in done.stderr for name in ("numpy", "sympy", "yaml", "matplotlib", "snakemake"))
