"""XPPAUT's .ode files, read into the contents of a model file."""

import re
from collections import ChainMap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sympy as sp

from epiphase.model.document import Document, Keys, read_text
from epiphase.model.errors import InputError
from epiphase.model.expression import normalise, parse_number, symbol, to_text
from epiphase.model.limits import checked_size
from epiphase.model.xpp_formula import parse_xpp

_NAME = r"[^\W\d]\w*"
_EQUATION = re.compile(rf"(?:d({_NAME})\s*/\s*dt|({_NAME})\s*')\s*=(.*)", re.IGNORECASE)
_CALL = re.compile(rf"({_NAME})\s*\(([^()]*)\)\s*=(.*)")
_FIXED = re.compile(rf"!?\s*({_NAME})\s*=(.*)")
_PAIR = re.compile(rf"({_NAME})(?:\s*=\s*([^\s,]+))?[\s,]*")

# XPPAUT goes by the first letters of a keyword.
_REFUSED = {
    "ta": "'table' reads a function from data",
    "w": "'wiener' adds noise",
    "m": "'markov' adds random jumps",
    "g": "'global' resets the state at events",
    "v": "'volterra' declares an integral equation",
    "sp": "'special' couples an array",
    "so": "'solve' declares an algebraic variable",
    "ex": "'export' calls compiled code",
    "op": "'options' reads another file",
}
_IGNORED = ("a", "b", "se", "on")  # aux, boundary conditions, named sets and output columns leave the equations alone
_OPTIONS = {"xplot": "xp", "yplot": "yp", "method": "meth"}
DEFAULT_DURATION = 20


@dataclass(frozen=True)
class _Line:
    number: int
    name: str  # as it is spelt
    text: str
    arguments: tuple[str, ...] | None = None  # of a function


def _logical_lines(text: str) -> Iterator[tuple[int, str]]:
    pending, first = "", 1
    for number, line in enumerate(text.split("\n"), 1):
        first = first if pending else number
        is_comment = line.lstrip().startswith(("#", '"')) and not line.lstrip().lower().startswith("#include")
        if line.rstrip().endswith("\\") and not is_comment:
            pending += line.rstrip()[:-1]
        elif not is_comment:
            yield first, normalise(pending + line).strip()
            pending = ""


def read_xpp(path: Path) -> Document:
    reader = _Reader(str(path))
    for number, line in _logical_lines(read_text(path)):
        if re.fullmatch(r"d(o(ne?)?)?(\s+[^\s='/(].*)?", line, re.IGNORECASE):
            break
        try:
            reader.read_line(number, line)
        except InputError as error:
            raise InputError(f"{path}, line {number}: {error}") from None
    return reader.document(path.stem)


def _refusal(construct: str) -> InputError:
    return InputError(f"{construct}, and epiphase analyses planar systems of ordinary differential equations only.")


class _Reader(Mapping[str, Any]):
    """Collects the declarations, and then gives the parser the meaning of each name in lower case."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.sections: dict[str, dict[str, _Line]] = {k: {} for k in ("equations", "parameters", "definitions")}
        self.initial: dict[str, _Line] = {}
        self.options: dict[str, _Line] = {}
        self.meanings: dict[str, sp.Expr] = {}
        self.open: list[str] = []
        self.calls = 0

    def read_line(self, number: int, line: str) -> None:
        if line.lower().startswith("#include"):
            raise InputError("'#include' reads another file, which is not supported. Paste its lines in.")
        if line.startswith("%") or re.search(r"\[[^\]]*\.\.", line):
            raise _refusal("'[i..j]' declares an array")
        if re.search(r"\bint\s*[\[{]", line, re.IGNORECASE):
            raise _refusal("'int{...}' is an integral term")
        line = line.partition("#")[0].strip()
        if match := _EQUATION.fullmatch(line):
            self.declare("equations", _Line(number, match[1] or match[2], match[3]))
        elif match := _CALL.fullmatch(line):
            self.read_call(number, *match.groups())
        elif match := _FIXED.fullmatch(line):
            self.declare("definitions", _Line(number, match[1], match[2]))
        elif line.startswith("@"):
            pairs = re.findall(r"([^\s,=]+)\s*=\s*([^\s,]+)", line[1:])
            self.options |= {_OPTIONS.get(key.lower(), key.lower()): _Line(number, key, value) for key, value in pairs}
            if any(key.lower().startswith("meth") and value.lower().startswith("d") for key, value in pairs):
                raise _refusal("'method=discrete' makes the equations a map")
        elif re.match(r"0\s*=", line):
            raise _refusal("'0 = ...' is an algebraic equation")
        elif line:
            self.read_keyword(number, *[*line.split(None, 1), ""][:2])

    def read_call(self, number: int, name: str, inside: str, text: str) -> None:
        inside = re.sub(r"\s", "", inside.lower())
        if inside == "0":
            self.initial[name.lower()] = _Line(number, name, text)
        elif inside == "t+1":
            raise _refusal(f"'{name}(t+1)' declares a map")
        else:
            self.declare("definitions", _Line(number, name, text, tuple(inside.split(","))))

    def read_keyword(self, number: int, word: str, rest: str) -> None:
        keyword = word.lower()
        if refused := next((why for start, why in _REFUSED.items() if keyword.startswith(start)), None):
            raise _refusal(refused)
        if keyword.isalpha() and keyword[0] in "pni":
            rest, position = rest.strip(" ,\t"), 0
            while position < len(rest):
                if not (match := _PAIR.match(rest, position)):
                    hint = " For a decimal write a point, not a comma." if rest[position].isdigit() else ""
                    raise InputError(f"expected name=value, but found '{rest[position:][:30]}'.{hint}")
                line, position = _Line(number, match[1], match[2] or "0"), match.end()
                if keyword[0] == "i":
                    self.initial[line.name.lower()] = line
                else:
                    self.declare("parameters", line)
        elif not (keyword.isalpha() and keyword.startswith(_IGNORED)):
            raise InputError(f"'{word[:30]}' begins no declaration that XPPAUT has.")

    def declare(self, section: str, line: _Line) -> None:
        if earlier := self.declared(line.name.lower()):
            raise InputError(
                f"'{line.name}' is declared twice, first on line {earlier.number}. Letter case does not count."
            )
        self.sections[section][line.name.lower()] = line

    def declared(self, key: str) -> _Line | None:
        return next((lines[key] for lines in self.sections.values() if key in lines), None)

    def __iter__(self) -> Iterator[str]:
        return (key for lines in self.sections.values() for key in lines)

    def __len__(self) -> int:
        return sum(map(len, self.sections.values()))

    def __contains__(self, key: object) -> bool:
        return self.declared(str(key)) is not None

    def __getitem__(self, key: str) -> Any:
        line = self.declared(key)
        if line is None:
            raise KeyError(key)
        if key not in self.sections["definitions"]:
            return symbol(line.name)
        if line.arguments is not None:
            return lambda *values: self.expanded(line, dict(zip(line.arguments or (), values, strict=True)))
        if key not in self.meanings:
            self.meanings[key] = self.expanded(line, {})
        return self.meanings[key]

    def expanded(self, line: _Line, arguments: dict[str, sp.Expr]) -> sp.Expr:
        """Parse a line's formula. An error names the innermost line at fault."""
        self.calls += 1
        try:
            if line.name in self.open or len(self.open) > 25 or self.calls > 20_000:
                raise InputError(f"'{line.name}' is defined through itself, or through too many other names.")
            self.open.append(line.name)
            value = checked_size(parse_xpp(line.text, ChainMap(arguments, self)))  # type: ignore[arg-type]
            self.open.pop()
        except InputError as error:
            place = "" if str(error).startswith(self.source) else f"{self.source}, line {line.number}: "
            raise InputError(f"{place}{error}") from None
        return value

    def document(self, name: str) -> Document:
        equations, parameters, definitions = self.sections.values()
        if not equations:
            if integral := next((line for line in definitions.values() if line.arguments == ("t",)), None):
                cause = _refusal(f"'{integral.name}(t) = ...' is an integral equation")
                raise InputError(f"{self.source}, line {integral.number}: {cause}")
            raise InputError(f"{self.source}, line 1: there is no differential equation, such as x'=y or dx/dt=y.")
        if len(equations) not in (2, 3):
            line = list(equations.values())[min(len(equations) - 1, 2)]
            count = f"{len(equations)} differential equation{'s' * (len(equations) > 1)}"
            raise InputError(
                f"{self.source}, line {line.number}: the file has {count}, and epiphase analyses planar models only."
            )
        if stray := next((line for key, line in self.initial.items() if key not in equations), None):
            raise InputError(
                f"{self.source}, line {stray.number}: '{stray.name}' has an initial value but no equation."
            )
        data: dict[str, Any] = {
            "name": name,
            "ignore_case": True,
            "equations": {line.name: to_text(self.expanded(line, {})) for line in equations.values()},
            "parameters": {line.name: line.text for line in parameters.values()},
            "initial": {e.name: self.initial[key].text if key in self.initial else 0 for key, e in equations.items()},
            "until": self.options["total"].text if "total" in self.options else DEFAULT_DURATION,
        }
        lines: dict[Keys, int] = {("equations",): list(equations.values())[-1].number}
        lines |= {(section, line.name): line.number for section, own in self.sections.items() for line in own.values()}
        lines |= {("initial", equations[key].name): line.number for key, line in self.initial.items()}
        return Document(self.source, data | self.window(), lines)

    def window(self) -> dict[str, Any]:
        """Take the plot's window if it shows two of the variables against each other."""
        equations = self.sections["equations"]
        axes = [
            self.options[key].text.lower() if key in self.options else default
            for key, default in (("xp", "t"), ("yp", next(iter(equations))))
        ]
        if not set(axes) <= set(equations) or axes[0] == axes[1]:
            return {}
        window = {}
        for axis, key, defaults in zip("xy", axes, (("0", "20"), ("-1", "1")), strict=True):
            ends = [self.options.get(axis + end) for end in ("lo", "hi")]
            texts = [line.text if line else default for line, default in zip(ends, defaults, strict=True)]
            try:
                window[equations[key].name] = list(map(to_text, sorted(map(parse_number, texts))))
            except InputError as error:
                raise InputError(f"{self.source}, line {max(line.number for line in ends if line)}: {error}") from None
        is_given = any(axis + end in self.options for axis in "xy" for end in ("lo", "hi"))
        return {"window": window} if is_given else {}
