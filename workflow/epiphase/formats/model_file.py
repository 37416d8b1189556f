"""Model files, checked once at the door."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

import sympy as sp

from epiphase.common.errors import InputError, did_you_mean
from epiphase.formats.document import Document, Keys, parse_document, plain_text, read_document
from epiphase.formats.xpp.reader import parse_xpp_document, read_xpp
from epiphase.model.expression import is_name, normalise, parse_condition, parse_expression, parse_number, symbol
from epiphase.model.system import FORMAT, Interval, Model

KEYS = (
    *("format", "name", "equations", "parameters", "definitions", "window", "assumptions", "domain", "initial"),
    *("until", "total", "infected", "new_infections", "disease_free", "notes", "eliminated", "ignore_case"),
    "amplitudes",
)

_DERIVATIVE = re.compile(r"d(\w+)\s*/\s*dt|(\w+)\s*['′’]")
_XPP_EQUATION = re.compile(r"^[ \t]*(d\w+ */ *d\w*|\w+ *['′’](\(t\))?) *=", re.MULTILINE | re.IGNORECASE)

Entries = dict[str, tuple[Keys, Any]]


def model_document(path: Path | str) -> Document:
    return read_xpp(Path(path)) if Path(path).suffix.lower() == ".ode" else read_document(path)


def text_document(text: str, source: str) -> Document:
    """Read text that has no file name to tell its format. XPPAUT's has a line like x'=y, and no key 'equations'."""
    text = plain_text(text)
    is_xpp = _XPP_EQUATION.search(text) and not re.search(r"^[^#\n]*equations\W?:", text, re.MULTILINE)
    return (parse_xpp_document if is_xpp else parse_document)(text, source)


def read_model(path: Path | str) -> Model:
    """Return the model of a file, with all its compartments."""
    return model_from_document(model_document(path))


def model_from_data(data: dict[str, Any], source: str = "model") -> Model:
    """Build a model from the contents of a model file."""
    return model_from_document(Document(source, data))


def model_from_document(document: Document) -> Model:
    if not isinstance(document.data, dict):
        raise document.error((), "a model file is a mapping, with at least the key 'equations'.")
    for key in document.data:
        if key not in KEYS:
            raise document.error((key,), f"unknown key. {did_you_mean(key, KEYS[:-4])}")
    if document.data.get("format", FORMAT) != FORMAT:
        raise document.error(("format",), f"this version of epiphase reads format {FORMAT} only.")
    return _Reader(document).model()


@contextmanager
def located(document: Document, keys: Keys) -> Iterator[None]:
    """Put the file, line and key in front of any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise document.error(keys, str(error)) from None


class _Reader:
    def __init__(self, document: Document) -> None:
        self.document, self.data = document, document.data
        self.equations = self.entries("equations")
        if len(self.equations) < 2:
            raise document.error(("equations",), "give one equation for each of two variables, as 'x: y - x'.")
        declared = self.entries("parameters", taken=self.equations)
        # A parameter that is given in terms of others is a definition.
        derived = {name: entry for name, entry in declared.items() if set(_names_in(entry[1])) & set(declared) - {name}}
        self.parameters = self.formulas({name: entry for name, entry in declared.items() if name not in derived}, None)
        self.names: dict[str, sp.Expr] = {name: symbol(name) for name in (*self.equations, *self.parameters)}
        self.definitions = self.written_out(derived | self.entries("definitions", taken={**self.equations, **declared}))
        self.names |= self.definitions
        self.variables = tuple(map(symbol, self.equations))
        self.constants = {name: value for name, value in self.names.items() if not value.has(*self.variables)}

    def model(self) -> Model:
        conditions = self.conditions("domain", self.names)
        window = self.window()
        model = Model(
            name=str(self.data.get("name") or Path(self.document.source).stem),
            variables=self.variables,
            equations=tuple(self.formulas(self.equations, self.names).values()),
            parameters=self.parameters,
            window=tuple(window.values()) or None,
            framed=tuple(window) if len(window) < len(self.variables) else (),
            assumptions=(
                *self.conditions("assumptions", self.constants),
                *(c for c in conditions if not c.has(*self.variables)),
            ),
            definitions=self.definitions,
            domain=tuple(condition for condition in conditions if condition.has(*self.variables)),
            initial=self.formulas(self.by_variable("initial"), self.constants),
            until=self.single("until", None),
            total=self.single("total", self.constants),
            new_infections=self.new_infections(),
            disease_free=self.formulas(self.by_variable("disease_free"), self.constants),
            notes=tuple(map(str, self.listed("notes"))),
            eliminated=self.data.get("eliminated") if str(self.data.get("eliminated")) in self.definitions else None,
            ignores_case=self.data.get("ignore_case") is True,
            amplitudes=tuple(name for name in self.parameters if name in self.listed("amplitudes")),
        )
        if model.until is not None and not model.until > 0:
            raise self.document.error(("until",), "the duration must be positive.")
        for (keys, _), equation in zip(self.equations.values(), model.equations, strict=True):
            with located(self.document, keys):
                model.check_formula(equation)
        with located(self.document, ("parameters",)):
            model.check_parameters()
        return model

    def entries(self, section: str, taken: Collection[str] = ()) -> Entries:
        given = self.data.get(section) or {}
        if not isinstance(given, dict):
            raise self.document.error((section,), "expected lines of the form 'name: value'.")
        entries: Entries = {}
        for key, value in given.items():
            name, keys = normalise(str(key)).strip(), (section, key)
            if section == "equations" and (derivative := _DERIVATIVE.fullmatch(name)):
                name = derivative[1] or derivative[2]
            if name[:1].isdigit() and value is None and entries:
                before = list(entries.values())[-1][1]
                raise self.document.error(keys, f"'{before},{name}' is ambiguous. For a decimal write {before}.{name}.")
            if not is_name(name) or name.startswith("_"):
                raise self.document.error(
                    keys, "expected 'name: value', where a name is a letter, then letters, digits or _."
                )
            if name in entries or name in taken:
                raise self.document.error(keys, f"'{name}' is declared twice. Keep one of them.")
            entries[name] = keys, value
        return entries

    def by_variable(self, section: str) -> Entries:
        entries = self.entries(section)
        for name, (keys, _) in entries.items():
            if name not in self.equations:
                raise self.document.error(keys, f"not a variable. {did_you_mean(name, self.equations)}")
        return {name: entries[name] for name in self.equations if name in entries}

    def listed(self, section: str) -> list[Any]:
        given = self.data.get(section) or []
        return given if isinstance(given, list) else [given]

    def formulas(self, entries: Entries, names: Mapping[str, sp.Expr] | None) -> dict[str, sp.Expr]:
        """Parse each entry in the given names, or as a plain number if there are none."""
        formulas = {}
        for name, (keys, text) in entries.items():
            with located(self.document, keys):
                formulas[name] = parse_number(text) if names is None else parse_expression(text, names)
        return formulas

    def single(self, key: str, names: Mapping[str, sp.Expr] | None) -> sp.Expr | None:
        return self.formulas({key: ((key,), self.data[key])}, names)[key] if key in self.data else None

    def written_out(self, entries: Entries) -> dict[str, sp.Expr]:
        """Write out named expressions, which may use one another in any order."""
        uses = {name: [other for other in _names_in(text) if other in entries] for name, (_, text) in entries.items()}
        known = self.names | {name: symbol(name) for name in entries}
        try:
            for name in TopologicalSorter(uses).static_order():
                known |= self.formulas({name: entries[name]}, known)
        except CycleError as error:
            circle = error.args[1]
            raise self.document.error(
                entries[circle[0]][0], f"defined through itself: {' -> '.join(circle[::-1])}."
            ) from None
        return {name: known[name] for name in entries}

    def window(self) -> dict[str, Interval]:
        intervals = {}
        for name, (keys, ends) in self.by_variable("window").items():
            with located(self.document, keys):
                intervals[name] = parse_interval(ends)
        if len(intervals) == 1:
            missing = next(name for name in self.equations if name not in intervals)
            raise self.document.error(("window",), f"no interval for {missing}.")
        return intervals

    def conditions(self, section: str, names: Mapping[str, sp.Expr]) -> tuple[sp.Basic, ...]:
        conditions = []
        for index, text in enumerate(self.listed(section)):
            with located(self.document, (section, index)):
                conditions += sorted(sp.And.make_args(parse_condition(text, names)), key=sp.default_sort_key)
        return tuple(conditions)

    def new_infections(self) -> dict[str, sp.Expr]:
        """Return the rate of new infections into each infected compartment, which may be zero."""
        rates = self.formulas(self.by_variable("new_infections"), self.names)
        infected = [normalise(str(name)) for name in self.listed("infected")] or list(rates)
        for name in infected:
            if name not in self.equations:
                raise self.document.error(
                    ("infected",), f"'{name}' is not a variable. {did_you_mean(name, self.equations)}"
                )
        if infected and not rates:
            raise self.document.error(("infected",), "also give 'new_infections', as {I: beta*S*I}.")
        if stray := [name for name in rates if name not in infected]:
            raise self.document.error(("new_infections", stray[0]), f"'{stray[0]}' is not listed under 'infected'.")
        return {name: rates.get(name, sp.S.Zero) for name in self.equations if name in infected}


def parse_interval(ends: Any) -> Interval:
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError("expected the two ends of an interval, as [0, 5.5], with a point for decimals.")
    low, high = map(parse_number, ends)
    if not low < high:
        raise InputError("the lower end must be less than the upper end.")
    return low, high


def _names_in(text: object) -> list[str]:
    return re.findall(r"(?<![\w.])[^\W\d]\w*", normalise(str(text)))
