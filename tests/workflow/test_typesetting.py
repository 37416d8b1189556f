"""Tables and formulas in a whole run."""

import re
import shutil

import pytest
from support import AWKWARD, command, run

from epiphase.publish.table import Table


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_sets_every_table_within_the_page_and_knows_the_numbers(results, tmp_path):
    Table(["name"], [[AWKWARD], ["(a)"], ["[b]"]], AWKWARD).save(tmp_path, "awkward")
    tables = "".join(path.read_text() for path in (tmp_path / "awkward.tex", *results.glob("*/tables/*.tex")))
    (tmp_path / "all.tex").write_text(
        r"\documentclass{article}\usepackage{amsmath, booktabs, longtable}\textwidth=16cm"
        + (results / "numbers.tex").read_text()
        + r"\begin{document}\result{sir/sweeps/line/hopf/at/b}"
        + tables
        + r"\end{document}"
    )
    log = run("pdflatex", "-interaction=nonstopmode", "all.tex", folder=tmp_path, errors="replace")
    assert "Overfull" not in log


@pytest.mark.parametrize(("file", "key"), [("config.yaml", "title"), ("studies/example/claims.yaml", "statement")])
def test_a_bad_formula_stops_the_run_before_any_job(tmp_path, file, key):
    command("init", folder := tmp_path / "project")
    before, _, after = (folder / file).read_text().partition(f"{key}: ")
    (folder / file).write_text(rf"{before}{key}: \(\sideset x\) {after}")
    done = command("reproduce", folder, check=False)
    assert done.returncode
    assert re.search(rf"{file}, line {before.count(chr(10)) + 1}, \S*{key}: .* \\sideset is unknown", done.stderr)
    assert not (folder / "results/example").exists()
