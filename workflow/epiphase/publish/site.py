"""The page that shows every figure and table."""

import json
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from epiphase.model.layout import WORKFLOW
from epiphase.model.storage import write_text
from epiphase.publish.table import Table
from epiphase.publish.text import to_html


def write_site(plan: str, page: str) -> None:
    contents, results = json.loads(plan), Path(page).parent
    templates = Environment(loader=FileSystemLoader(WORKFLOW / "report"), autoescape=True, undefined=StrictUndefined)
    templates.filters["rich"] = templates.globals["rich"] = to_html
    tables = {
        study: {name: Table.load(results / study / "tables" / f"{name}.json") for name in entry["tables"]}
        for study, entry in contents["studies"].items()
    }
    write_text(page, templates.get_template("index.html").render(**contents, tables=tables))
