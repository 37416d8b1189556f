"""All the claims of all the studies in one table."""

from collections.abc import Sequence
from pathlib import Path

from epiphase.model.storage import read_json, write_text
from epiphase.publish.table import Table

COLUMNS = ["study", "id", "where", "statement", "verdict", "basis", "correction", "evidence"]


def write_claims(audits: Sequence[str], path: str) -> None:
    findings = [{"study": Path(audit).parent.name, **claim} for audit in audits for claim in read_json(audit)["claims"]]
    write_text(path, Table(COLUMNS, [[finding[column] for column in COLUMNS] for finding in findings]).to_csv())
