"""The public classes: the library's results, with what a notebook needs to show, tabulate and draw them."""

import base64
import io
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from epiphase.attraction.record import Basins as StoredBasins
from epiphase.bifurcation.record import Sweep as StoredSweep
from epiphase.common.errors import InputError, did_you_mean
from epiphase.common.storage import write_text
from epiphase.flow.series import Series as StoredSeries
from epiphase.model.notation import assignments, latex
from epiphase.model.reduction import plane_of, with_plane_parameters
from epiphase.model.system import Model as PlainModel
from epiphase.portrait.record import Portrait as StoredPortrait
from epiphase.publish.case_tables import cycle_table, equilibrium_table
from epiphase.publish.doubts import doubts_of
from epiphase.publish.sweep_tables import special_point_table
from epiphase.publish.table import Table
from epiphase.publish.text import to_html, to_mathml

if TYPE_CHECKING:
    from pandas import DataFrame


class _Public:
    @classmethod
    def _of(cls, result: Any) -> Self:
        public = cls(**{field.name: getattr(result, field.name) for field in fields(result)})
        public.__dict__.update(result.__dict__)
        return public


class Model(PlainModel, _Public):
    """A model. `with_parameters({"b": 2})` gives the same model at other values.

    Where three compartments reduce to a plane, attributes such as `variables` show that plane; `whole` has them all.
    """

    @classmethod
    def _of(cls, result: PlainModel) -> Self:
        whole = shown = with_plane_parameters(result)
        with suppress(InputError):  # an analysis that needs the plane will give the reason
            shown = plane_of(whole)
        model = super()._of(shown)
        model.__dict__["whole"] = whole
        return model

    @cached_property
    def whole(self) -> PlainModel:
        return PlainModel(**{field.name: getattr(self, field.name) for field in fields(self)})

    def with_parameters(self, values: Mapping[str, Any]) -> Self:
        return self._of(self.whole.with_parameters(values))

    def started(self, initial: Mapping[str, Any], until: Any = None) -> Self:
        return self._of(self.whole.started(initial, until))

    def _repr_html_(self) -> str:
        lines = [rf"\dot{{{latex(v)}}} = {latex(e)}" for v, e in zip(self.variables, self.equations, strict=True)]
        texts = [assignments(dict(self.parameters)), *self.notes]
        return f"<b>{to_html(self.name)}</b>" + "".join(to_mathml(line, "block") for line in lines) + _paragraphs(texts)


class _Result(_Public):
    def _tables(self) -> dict[str, Table]:
        raise NotImplementedError

    def _draw(self, axes: Any, **options: Any) -> None:
        raise NotImplementedError

    def _table(self, table: str | None) -> Table:
        tables = self._tables()
        if table is not None and table not in tables:
            raise InputError(f"there is no table '{table}'. {did_you_mean(table, tables)}")
        return tables[table or next(iter(tables))]

    def to_pandas(self, table: str | None = None) -> "DataFrame":
        """Return one of the result's tables, by default the first."""
        return self._table(table).to_pandas()

    def save_table(self, path: Path | str, table: str | None = None) -> None:
        """Write one of the result's tables, by default the first, as CSV."""
        write_text(path, self._table(table).to_csv())

    def plot(self, axes: Any = None, *, log: Sequence[str] | None = None, **options: Any) -> Any:
        """Draw onto Matplotlib axes, by default the current ones, and return them. `log` is as in `save_figure`."""
        from epiphase.draw.figures import names_on_axes

        names = names_on_axes([self], log)  # type: ignore[list-item]
        if axes is None:
            from matplotlib import pyplot

            axes = pyplot.gca()
        self._draw(axes, log=names, **options)
        return axes

    def _repr_html_(self) -> str:
        from epiphase.draw.figures import result_figure
        from epiphase.draw.style import Style, styled

        picture = io.BytesIO()
        with styled(style := Style(dpi=110)):
            result_figure(self, style).savefig(picture, format="png")  # type: ignore[arg-type]
        image = f'<img alt="figure" src="data:image/png;base64,{base64.b64encode(picture.getvalue()).decode()}">'
        doubts = doubts_of(self.as_data())  # type: ignore[attr-defined]
        caption = _paragraphs([f"Unresolved: {sentence}" for sentence in doubts])
        return (
            image + caption + "".join(table.to_html() for table in self._tables().values() if 0 < len(table.rows) <= 60)
        )

    def __repr__(self) -> str:
        return (
            f"<epiphase.{type(self).__name__}: "
            + ", ".join(f"{len(t.rows)} {k}" for k, t in self._tables().items())
            + ">"
        )


class Portrait(_Result, StoredPortrait):
    """Tables: equilibria, cycles, separatrices. `plot` takes `nullclines=True` and `orbits=False`."""

    def _tables(self) -> dict[str, Table]:
        separatrices = Table(["from", "to", "kind"], [[s.start, s.end, s.kind] for s in self.separatrices])
        tables = {"equilibria": equilibrium_table({"": self}, {"": {}}), "cycles": cycle_table({"": self}, {"": {}})}
        return {name: table.without_first_column() for name, table in tables.items()} | {"separatrices": separatrices}

    def _draw(self, axes: Any, **options: Any) -> None:
        from epiphase.draw.log_axes import on_log_axes
        from epiphase.draw.portrait import draw_portrait

        draw_portrait(axes, on_log_axes(self, options.pop("log")), **options)


class Sweep(_Result, StoredSweep):
    """Tables: points, and branches or curves. In one parameter, `plot` takes `variable=0` or `1`."""

    def _tables(self) -> dict[str, Table]:
        variables = list(self.model["equations"])
        rows: list[list[Any]] = [
            [k, b.kind, value, *state, stability]
            for k, b in enumerate(self.branches)
            for value, state, stability in zip(b.parameter, b.state, b.stability, strict=True)
        ]
        rows += [
            [k, c.kind, *values, *state]
            for k, c in enumerate(self.curves)
            for values, state in zip(c.parameters, c.state, strict=True)
        ]
        name, last = ("branches", ["stability"]) if len(self.vary) == 1 else ("curves", [])
        return {
            "points": special_point_table({"": self}).without_first_column(),
            name: Table(["number", "kind", *self.vary, *variables, *last], rows),
        }

    def _draw(self, axes: Any, **options: Any) -> None:
        from epiphase.draw.atlas import draw_atlas
        from epiphase.draw.diagram import draw_diagram

        (draw_diagram if len(self.vary) == 1 else draw_atlas)(axes, self, **options)


class Basins(_Result, StoredBasins):
    """Tables: attractors."""

    def _tables(self) -> dict[str, Table]:
        rows: list[list[Any]] = [[a.label, a.kind, a.share] for a in self.attractors]
        return {"attractors": Table(["label", "kind", "share"], [*rows, ["undecided", None, self.undecided]])}

    def _draw(self, axes: Any, **options: Any) -> None:
        from epiphase.draw.basins import draw_basins

        draw_basins(axes, self, **options)


class Series(_Result, StoredSeries):
    """Tables: values, peaks."""

    def _tables(self) -> dict[str, Table]:
        return {
            "values": Table(
                ["time", *self.values], [list(row) for row in zip(self.time, *self.values.values(), strict=True)]
            ),
            "peaks": Table(
                ["variable", "time", "value"],
                [[name, peak.time, peak.value] for name, found in self.maxima.items() for peak in found],
            ),
        }

    def _draw(self, axes: Any, **options: Any) -> None:
        from epiphase.draw.series import draw_series

        draw_series(axes, self, **options)


def _paragraphs(texts: list[str]) -> str:
    return "".join(f"<p>{to_html(text)}</p>" for text in texts if text)
