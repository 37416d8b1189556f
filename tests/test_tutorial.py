"""The tutorial's own commands, and both kinds of install, each in a new environment outside the checkout."""

import os
import re
import shutil
import site
import sys
from pathlib import Path

import pytest
from support import ROOT, command, run


@pytest.fixture
def repository(tmp_path):
    """A git repository of the working tree, so that uncommitted changes are tested too."""
    ignored = shutil.ignore_patterns(".*", "results", "__pycache__", "dist")
    source = shutil.copytree(ROOT, tmp_path / "source", ignore=ignored)
    for arguments in (
        ["init", "-q"],
        ["add", "."],
        ["-c", "user.name=test", "-c", "user.email=", "commit", "-qm", "all"],
    ):
        run("git", *arguments, folder=source)
    return source


def installed(requirement, folder):
    """Install into a new environment that borrows the dependencies of this one, but not its epiphase."""
    run(sys.executable, "-m", "venv", "--without-pip", folder)
    (packages,) = folder.glob("lib/*/site-packages")
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    run(
        folder / "bin/python",
        "-m",
        "pip",
        "install",
        "-q",
        "--no-deps",
        "--no-build-isolation",
        "--ignore-installed",
        requirement,
    )
    place = run(folder / "bin/python", "-c", "import epiphase; print(epiphase.__file__)", folder=folder)
    assert Path(place.strip()).is_relative_to(packages)
    return packages / "epiphase", {**os.environ, "PATH": f"{folder / 'bin'}{os.pathsep}{os.environ['PATH']}"}


def listing(package):
    return {path: path.stat().st_mtime_ns for path in package.rglob("*") if path.is_file()}


def test_the_tutorial_with_a_wheel(repository, tmp_path):
    run(sys.executable, "-m", "pip", "wheel", "-q", "--no-deps", "--no-build-isolation", "-w", tmp_path, repository)
    package, environment = installed(next(tmp_path.glob("*.whl")), tmp_path / "env")
    before, work, output = listing(package), tmp_path / "work", ""
    work.mkdir()
    for language, name, text in re.findall(
        r"```(\w+) ?(\S*)\n(.*?)```", (ROOT / "docs/tutorial.md").read_text(), re.DOTALL
    ):
        if name:
            (work / name).write_text(text)
        elif language == "text":
            assert all(line in output for line in text.splitlines()), output
        else:
            output = run(
                *({"sh": ["bash", "-ec"], "python": ["python", "-c"]}[language]), text, folder=work, env=environment
            )
    assert "stable" in output
    results = work / "study/results"
    for path in (work / "portrait.pdf", work / "diagram.pdf", results / "example/figures/sweep-enrichment.pdf"):
        assert path.read_bytes().startswith(b"%PDF")
    assert "hopf,3" in (results / "example/tables/bifurcations.csv").read_text()
    assert listing(package) == before


def test_an_install_from_a_git_url_runs_the_papers(repository, tmp_path):
    package, environment = installed(f"git+{repository.as_uri()}", tmp_path / "env")
    before, figure = listing(package), "results/multistrain/figures/figure-1.png"
    run("epiphase", "reproduce", "papers", figure, folder=tmp_path, env=environment)
    assert (tmp_path / "papers" / figure).read_bytes().startswith(b"\x89PNG")
    assert "rule site:" in run("epiphase", "reproduce", "papers", "--dry-run", folder=tmp_path, env=environment)
    assert listing(package) == before


def test_init_never_overwrites(tmp_path):
    (tmp_path / "config.yaml").write_text("mine")
    done = command("init", tmp_path, check=False)
    assert (done.returncode, "would be overwritten" in done.stderr) == (2, True)
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("config.yaml", "mine")]
