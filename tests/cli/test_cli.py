import json
import os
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


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "utf-8"])
def test_json_is_valid_on_any_stream(path, encoding):
    path.write_text("name: Modèle β 𝓘\nequations: {x: -x, y: -y}\ninitial: {x: 1, y: 1}", encoding="utf-8")
    line = [sys.executable, "-m", "epiphase", "series", path, "--json"]
    printed = subprocess.check_output(line, env=os.environ | {"PYTHONIOENCODING": encoding})
    assert json.loads(printed)["model"]["name"] == "Modèle β 𝓘"


def test_the_child_process_of_a_large_field_runs_no_file_of_the_user(path, monkeypatch, capsys):
    path.write_text("equations: {x: -x - x^9, y: -y}")
    path.with_name("random.py").write_text("raise SystemExit('a file of the user was run')")
    monkeypatch.chdir(path.parent)
    assert main(["portrait", path.name]) == 0
    assert "stable node" in capsys.readouterr().out
