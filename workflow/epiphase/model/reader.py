"""Model files, checked once at the door."""

from collections.abc import Iterator
from contextlib import contextmanager
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

import sympy as sp

from epiphase.model.document import Document, Keys, read_document
from epiphase.model.errors import InputError, did_you_mean
from epiphase.model.expression import is_name, normalise, parse_condition, parse_expression, parse_number, symbol
from epiphase.model.system import FORMAT, Interval, Model

KEYS = ("format", "name", "equations", "parameters", "definitions", "window", "assumptions")


def load_model(path: Path | str) -> Model:
    """Read a model file. Bad input raises InputError, which names the file, the line and the key."""
    return model_from_document(read_document(path))


def model_from_data(data: dict[str, Any], source: str = "model") -> Model:
    """Build a model from the contents of a model file."""
    return model_from_document(Document(source, data))


def model_from_document(document: Document) -> Model:
    data = document.data
    if not isinstance(data, dict):
        raise document.error((), "a model file is a mapping, with at least the key 'equations'.")
    for key in data:
        if key not in KEYS:
            raise document.error((key,), f"unknown key. {did_you_mean(key, KEYS)}")
    if data.get("format", FORMAT) != FORMAT:
        raise document.error(("format",), f"this version of epiphase reads format {FORMAT} only.")

    equations = _named_values(document, "equations")
    if len(equations) < 2:
        raise document.error(("equations",), "give one equation for each of the two variables, as 'x: y - x'.")
    parameters = {}
    for name, (keys, value) in _named_values(document, "parameters").items():
        if name in equations:
            raise document.error(keys, f"'{name}' is already a variable.")
        with located(document, keys):
            parameters[name] = parse_number(value)

    names = {name: symbol(name) for name in (*equations, *parameters)}
    definitions = _definitions(document, names)
    right_sides = []
    for keys, text in equations.values():
        with located(document, keys):
            right_sides.append(parse_expression(text, names | definitions))
    model = Model(
        name=str(data.get("name") or Path(document.source).stem),
        variables=tuple(names[name] for name in equations),
        equations=tuple(right_sides),
        parameters=parameters,
        window=_window(document, list(equations)),
        assumptions=_conditions(document, "assumptions", {name: names[name] for name in parameters} | definitions),
        definitions=definitions,
    )
    with located(document, ("parameters",)):
        model.check_parameters()
    return model


@contextmanager
def located(document: Document, keys: Keys) -> Iterator[None]:
    """Put the file, line and key in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise document.error(keys, str(error)) from None


def _named_values(document: Document, section: str) -> dict[str, tuple[Keys, Any]]:
    entries = document.data.get(section) or {}
    if not isinstance(entries, dict):
        raise document.error((section,), "expected lines of the form 'name: value'.")
    values: dict[str, tuple[Keys, Any]] = {}
    for key, value in entries.items():
        name = normalise(key).strip()
        if not is_name(name):
            raise document.error((section, key), "a name is a letter, then letters, digits or underscores.")
        if name in values:
            raise document.error((section, key), f"'{name}' is given twice. Keep one of them.")
        values[name] = ((section, key), value)
    return values


def _definitions(document: Document, names: dict[str, sp.Symbol]) -> dict[str, sp.Expr]:
    """Write out named expressions, which may use one another in any order."""
    entries = _named_values(document, "definitions")
    placeholders = {name: symbol(name) for name in entries}
    formulas = {}
    for name, (keys, text) in entries.items():
        if name in names:
            raise document.error(keys, f"'{name}' is already a variable or a parameter.")
        with located(document, keys):
            formulas[name] = parse_expression(text, names | placeholders)
    uses = {
        name: sorted(s.name for s in formula.free_symbols if s.name in entries) for name, formula in formulas.items()
    }
    written: dict[str, sp.Expr] = {}
    try:
        for name in TopologicalSorter(uses).static_order():
            with located(document, entries[name][0]):
                written[name] = parse_expression(entries[name][1], names | placeholders | written)
    except CycleError as error:
        circle = error.args[1]
        raise document.error(entries[circle[0]][0], f"defined through itself: {' -> '.join(circle[::-1])}.") from None
    return {name: written[name] for name in entries}


def _window(document: Document, variables: list[str]) -> tuple[Interval, ...] | None:
    entries = _named_values(document, "window")
    if not entries:
        return None
    intervals = {}
    for name, (keys, ends) in entries.items():
        if name not in variables:
            raise document.error(keys, f"not a variable. {did_you_mean(name, variables)}")
        if not isinstance(ends, list) or len(ends) != 2:
            raise document.error(keys, "expected the two ends of an interval, as [0, 5.5].")
        with located(document, keys):
            low, high = map(parse_number, ends)
        if not low < high:
            raise document.error(keys, "the lower end must be less than the upper end.")
        intervals[name] = (low, high)
    if missing := [name for name in variables if name not in intervals]:
        raise document.error(("window",), f"no interval for {missing[0]}.")
    return tuple(intervals[name] for name in variables)


def _conditions(document: Document, section: str, names: dict[str, sp.Symbol]) -> tuple[sp.Basic, ...]:
    entries = document.data.get(section) or []
    conditions = []
    for index, text in enumerate(entries if isinstance(entries, list) else [entries]):
        with located(document, (section, index)):
            conditions.append(parse_condition(text, names))
    return tuple(conditions)
