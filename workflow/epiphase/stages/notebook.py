"""The notebook stage: run the case notebook under papermill, on this environment's own Python."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import jupytext
import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager

from epiphase.common.errors import InputError
from epiphase.common.storage import read_json, write_text
from epiphase.launch.forkserver import python_command
from epiphase.launch.sockets import socket_folder

KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}


def case_parameters(job: str, case: str) -> dict[str, Any]:
    """Return the notebook's parameters for one case of the config."""
    study = json.loads(job)
    entry = study["entry"]
    chosen = {
        key: entry[key] for key in ("model", "parameters", "window", "view", "starts", "conditions") if key in entry
    }
    if "at" in entry:
        chosen["parameters"] = _located(study["results"], f"studies.{study['name']}.cases.{case}.at", entry["at"])
    return {"results": study["results"], "case": case, **chosen}


def _located(results: str, key: str, wanted: dict[str, Any]) -> dict[str, str]:
    """Return the parameters at a special point that a sweep found."""
    sweep = read_json(Path(results) / "sweeps" / wanted["sweep"] / "sweep.json")
    points = [point for point in sweep["points"] if point["kind"] == wanted["point"]]
    if len(points) != 1:
        raise InputError(f"{key}: the sweep has {len(points)} {wanted['point']} points, but the case needs just one.")
    exact = {name: text for name, text in points[0].get("exact", {}).items() if not text.startswith("the root")}
    return sweep["model"]["parameters"] | {name: repr(value) for name, value in points[0]["parameters"].items()} | exact


def run_notebook(source: Path | str, target: Path | str, parameters: dict[str, Any]) -> None:
    notebook = jupytext.read(source)
    notebook.metadata = {"kernelspec": KERNEL}
    with TemporaryDirectory() as scratch, socket_folder() as sockets:
        path = Path(scratch) / "notebook.ipynb"
        nbformat.write(notebook, path)
        # papermill itself only warns about a parameter that the notebook does not have.
        if unknown := set(parameters) - set(papermill.inspect_notebook(str(path))):
            raise InputError(f"{source} has no parameter {', '.join(sorted(unknown))}.")
        kernel = _kernel(Path(scratch), sockets)
        try:
            executed = papermill.execute_notebook(
                str(path), None, parameters, progress_bar=False, km=kernel, shutdown_kernel="immediate"
            )
        except papermill.PapermillExecutionError as error:
            raise InputError(error.evalue) if error.ename == "InputError" else error from None
    write_text(target, nbformat.writes(_without_run_details(executed)) + "\n")


def _kernel(scratch: Path, sockets: str | None) -> AsyncKernelManager:
    """Use a private kernel list, so that none of the user's is picked, and sockets, so that no ports collide."""
    folder = scratch / "kernels" / KERNEL["name"]
    folder.mkdir(parents=True)
    command = [*python_command(), "-m", "ipykernel_launcher", "-f", "{connection_file}"]
    command += ["--HistoryManager.enabled=False", "--InteractiveShellApp.ignore_cwd=True"]
    if python_command()[1:]:  # a forked kernel misses that it has a parent, and would print how to connect to it
        command.append("--IPKernelApp.parent_handle=1")
    spec = {**KERNEL, "argv": command, "env": {"IPYTHONDIR": str(scratch / "ipython"), "PYTHONSAFEPATH": "1"}}
    (folder / "kernel.json").write_text(json.dumps(spec))
    transport = {"transport": "ipc", "ip": f"{sockets}/socket"} if sockets else {}
    specs = KernelSpecManager(kernel_dirs=[str(folder.parent)])
    return AsyncKernelManager(kernel_name=KERNEL["name"], kernel_spec_manager=specs, **transport)


def _without_run_details(notebook: Any) -> Any:
    """Drop times, paths and random cell ids, so that equal runs give equal files."""
    notebook.metadata = {"kernelspec": KERNEL, "language_info": {"name": "python"}}
    for number, cell in enumerate(notebook.cells):
        cell.id, cell.metadata = (f"cell-{number}", {"tags": cell.metadata.tags} if cell.metadata.get("tags") else {})
    return nbformat.from_dict(notebook)
