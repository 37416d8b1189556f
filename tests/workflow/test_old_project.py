"""A project of release 1, with its hooks, run by today's workflow."""

import shutil

from support import ROOT, command


def test_a_new_run_agrees_with_the_reference_of_release_1(tmp_path):
    folder = shutil.copytree(ROOT / "tests/release1/project", tmp_path / "project")
    shutil.rmtree(folder / "results/waning")
    assert "values agree" in command("reproduce", folder, "verify").stdout
