"""A study's stored results, as its hook functions see them."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from epiphase.algebra.derivation import Derivation, Evaluator
from epiphase.flow.options import Numerics
from epiphase.model.errors import InputError
from epiphase.model.storage import read_json
from epiphase.model.system import Model
from epiphase.portrait.basin_result import Basins
from epiphase.portrait.result import Portrait


@dataclass(frozen=True)
class Study:
    """One entry of the config, with the results that the entry names."""

    name: str
    folder: str  # of the study's models and hooks
    results: str
    entry: Mapping[str, Any]
    cases: Mapping[str, Mapping[str, Any]]  # the config of the cases and basins that the entry names
    settings: Mapping[str, Any]  # the config's numerics or style, whichever the job may depend on

    @classmethod
    def from_text(cls, text: str) -> "Study":
        return cls(**json.loads(text))

    @cached_property
    def derivation(self) -> Derivation:
        return Derivation.load(Path(self.results) / "derived.json")

    @property
    def numerics(self) -> Numerics:
        values: dict[str, Any] = {k: v if k == "integrator" else float(v) for k, v in self.settings.items()}
        return Numerics(**values)

    def model_name(self, case: str | None = None) -> str:
        return self._entry(case).get("model") or next(iter(self.derivation.originals))

    def model(self, case: str | None = None) -> Model:
        """Return the planar model of a case, or of the entry itself, at its parameters and in its window."""
        entry = self._entry(case)
        return self.derivation.model(self.model_name(case), entry.get("window")).with_parameters(
            entry.get("parameters", {})
        )

    def values(self, case: str | None = None) -> Evaluator:
        """Return a function that gives derived quantities their values at a case's parameters."""
        return Evaluator(self.derivation, self.model_name(case), self.model(case).parameters)

    def portrait(self, case: str) -> Portrait:
        self._entry(case)
        return Portrait.load(Path(self.results) / "cases" / case)

    def basins(self, name: str) -> Basins:
        self._entry(name)
        return Basins.load(Path(self.results) / "basins" / name)

    def data(self, computation: str) -> dict[str, Any]:
        if computation not in self.entry.get("computations", []):
            raise InputError(f"study {self.name}: list '{computation}' under 'computations' to use its data.")
        return read_json(Path(self.results) / "data" / f"{computation}.json")

    def names(self, case: str, portrait: Portrait) -> dict[str, str]:
        """Return a case's own names for labels: its `names` gives each a point, or a direction at infinity."""
        wanted, names = self._entry(case).get("names", {}), {}
        value = self.values(case) if wanted else None
        for name, place in wanted.items():
            assert value is not None
            x, y, z = [*(value.of(str(coordinate)) for coordinate in place), 1.0][:3]
            points = (
                {e.label: e.point for e in portrait.equilibria}
                if z
                else {p.label: p.direction for p in portrait.infinity}
            )
            for label, (u, v) in points.items():
                if abs(u - x) + abs(v - y) <= 1e-9 * (abs(x) + abs(y)):
                    names[label] = name
        return names

    def _entry(self, case: str | None) -> Mapping[str, Any]:
        if case is not None and case not in self.cases:
            raise InputError(f"study {self.name}: list '{case}' under 'cases' to use it.")
        return self.entry if case is None else self.cases[case]
