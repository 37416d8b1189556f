"""What an archive says about itself: a Workflow Run RO-Crate, and metadata for Zenodo and for citation."""

import json
import platform
import re
import subprocess
from collections.abc import Mapping
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import yaml
from rocrate.model import ContextEntity
from rocrate.rocrate import ROCrate

from epiphase import __version__
from epiphase.model.document import read_document
from epiphase.model.layout import ROOT

PROFILES = {
    "https://w3id.org/ro/wfrun/process/0.5": "Process Run Crate",
    "https://w3id.org/ro/wfrun/workflow/0.5": "Workflow Run Crate",
    "https://w3id.org/workflowhub/workflow-ro-crate/1.0": "Workflow RO-Crate",
}
DESCRIPTION = (
    "The source, configuration and results of an epiphase workflow. "
    "`bash run --forceall verify` recomputes everything and compares it with these results."
)


@dataclass(frozen=True)
class Deposit:
    title: str
    authors: list[dict[str, Any]]  # as the Citation File Format has them
    licence: str | None
    time: str

    @classmethod
    def described(cls, title: str, citation: Path | None, time: str) -> "Deposit":
        if citation is None:
            return cls(title, [{"name": "anonymous"}], None, time)
        document = read_document(citation)
        authors, licence = document.data.get("authors"), document.data.get("license")
        if not (isinstance(authors, list) and authors and all(isinstance(a, dict) and _name(a) for a in authors)):
            raise document.error(("authors",), "give a list of authors, each with a name or with family-names.")
        return cls(title, authors, str(licence[0] if isinstance(licence, list) else licence) if licence else None, time)

    def citation(self) -> str:
        data = {"cff-version": "1.2.0", "message": "If you use these results, please cite them.", "type": "dataset"}
        return yaml.safe_dump(data | {"title": self.title, "authors": self.authors}, allow_unicode=True)

    def zenodo(self) -> str:
        data = {
            "title": self.title,
            "upload_type": "software",
            "description": DESCRIPTION,
            "publication_date": self.time[:10],
            "creators": [{"name": _name(author)} for author in self.authors],
        }
        return json.dumps(data | ({"license": self.licence} if self.licence else {}), indent=1, ensure_ascii=False)

    def crate(self, checksums: Mapping[str, str]) -> str:
        crate = ROCrate(version="1.1")
        crate.metadata.extra_contexts.append("https://w3id.org/ro/terms/workflow-run/context")

        def entity(identifier: str, kind: str, **properties: Any) -> Any:
            return crate.add(ContextEntity(crate, identifier, {"@type": kind, **properties}))

        workflow = crate.add_workflow(ROOT / "Snakefile", "Snakefile", main=True, lang="snakemake", gen_cwl=False)
        files = {name: workflow if name == "Snakefile" else crate.add_file(dest_path=name) for name in checksums}
        for name, file in files.items():
            file["sha256"] = checksums[name]
        workflow["name"], workflow["version"] = "epiphase", __version__
        root = crate.root_dataset
        root["name"], root["description"], root["datePublished"] = self.title, DESCRIPTION, self.time
        root["license"] = (
            entity(f"https://spdx.org/licenses/{self.licence}", "CreativeWork", name=self.licence)
            if self.licence
            else "The workflow is under the MIT licence. No licence is stated for the study."
        )
        root["author"] = [
            entity(f"#author-{k}", "Organization" if "name" in author else "Person", name=_name(author))
            for k, author in enumerate(self.authors, 1)
        ]
        root["conformsTo"] = [
            entity(url, "CreativeWork", name=name, version=url.rpartition("/")[2]) for url, name in PROFILES.items()
        ]
        root["mentions"] = entity(
            "#run",
            "CreateAction",
            name="The run that made these results",
            endTime=self.time,
            actionStatus="http://schema.org/CompletedActionStatus",
            instrument={"@id": "Snakefile"},
            object=[{"@id": file.id} for name, file in files.items() if re.match("config|workflow/studies/", name)],
            result=[{"@id": file.id} for name, file in files.items() if name.startswith("results/")],
        )
        return json.dumps(crate.metadata.generate(), indent=1, ensure_ascii=False)


def _name(author: dict[str, Any]) -> str:
    return str(author.get("name") or ", ".join(str(author[k]) for k in ("family-names", "given-names") if k in author))


def provenance() -> dict[str, Any]:
    """Return the project's commit, if it is in git, and the installed version of each locked package."""
    locked = set(re.findall(r"^([\w.-]+)==", (ROOT / "envs/requirements.lock").read_text(), re.MULTILINE))
    installed = {re.sub(r"[-_.]+", "-", d.name).lower(): d.version for d in metadata.distributions()}
    commit = _git("rev-parse", "HEAD") if _git("ls-files", "config.yaml") else None
    return {
        "epiphase": __version__,
        "commit": commit,
        "uncommitted_changes": bool(_git("status", "--porcelain", "--", ".", ":!results", ":!.snakemake"))
        if commit
        else None,
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
        "packages": {name: installed[name] for name in sorted(locked & installed.keys())},
    }


def _git(*arguments: str) -> str | None:
    try:
        return subprocess.run(["git", *arguments], capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None
