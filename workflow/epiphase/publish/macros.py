"""The numbers of a run as LaTeX macros, for an author's own manuscript."""

import re
from pathlib import Path

from epiphase.audit.tally import OURS
from epiphase.common.storage import write_text
from epiphase.model.notation import number_latex
from epiphase.publish.contents import gather
from epiphase.publish.table import SHOWN_DIGITS
from epiphase.publish.values import run_values

_PREAMBLE = r"""% \input this file, then write \result{KEY} in text or in maths. An unknown key is an error.
\providecommand{\setresult}[2]{\expandafter\def\csname epiphase:\detokenize{#1}\endcsname{#2}}
\providecommand{\result}[1]{\ifcsname epiphase:\detokenize{#1}\endcsname
  \ensuremath{\csname epiphase:\detokenize{#1}\endcsname}\else\errmessage{No result \detokenize{#1}}\fi}
"""
_QUOTED = ("sweeps", "censuses", "basins", "cases")


def write_macros(plan: str, path: str) -> None:
    results, numbers = Path(path).parent, {}
    totals: dict[str, float] = {}
    for study in gather(plan, results).studies:
        sizes = {kind: len(getattr(study, kind)) for kind in ("figures", "claims", "proofs")}
        sizes |= study.tally.numbers | {OURS: study.tally.ours}
        for kind, size in sizes.items():
            numbers[f"{study.name}/{kind}"], totals[kind] = size, totals.get(kind, 0) + size
    quoted = totals | numbers
    for name, values in run_values(plan, results).items():
        for key, value in values.items():
            if key.startswith(_QUOTED) and key.endswith("/point"):
                quoted |= {f"{name}/{key}/{k}": number for k, number in enumerate(value, 1)}
            elif key.startswith(_QUOTED) and type(value) in (int, float):
                quoted[f"{name}/{key}"] = value
    lines = [rf"\setresult{{{_safe(key)}}}{{{_latex(value)}}}" for key, value in quoted.items()]
    write_text(path, _PREAMBLE + "\n".join(lines) + "\n")


def _safe(key: str) -> str:
    return re.sub(r"[^\w./-]", "-", key)


def _latex(value: float) -> str:
    return str(value) if isinstance(value, int) else number_latex(value, SHOWN_DIGITS)
