"""The manual's picture of the rules."""

import html
import re

from support import ROOT, command


def closure(edges):
    longer = edges | {(a, d) for a, b in edges for c, d in edges if b == c}
    return edges if longer == edges else closure(longer)


def test_the_drawn_dag_is_the_real_one(tmp_path):
    dot = command("reproduce", tmp_path, "archive", "--rulegraph").stdout
    rules = dict(re.findall(r'(\d+)\[label = "([\w-]+)"', dot))
    svg = html.unescape((ROOT / "docs/dag.svg").read_text())
    drawn = dict(re.findall(r"<title>(\d+)</title>.*?<text[^>]*>([\w-]+)<", svg, re.DOTALL))
    edges = {(rules[a], rules[b]) for a, b in re.findall(r"(\d+) -> (\d+)", dot)}
    assert ("notebook", "simulate") in edges
    arrows = {(drawn[a], drawn[b]) for a, b in re.findall(r"<title>(\d+)->(\d+)</title>", svg)}
    assert closure(arrows) == closure(edges)
