"""A formula as a tree, with TeX's classes of atoms (Knuth, The TeXbook, chapter 17). Each output format writes it."""

from dataclasses import dataclass
from typing import Literal

Limits = Literal["never", "display", "always"]  # when scripts go over and under their base


@dataclass(frozen=True)
class Atom:
    """A symbol, a number or the name of a function."""

    text: str
    kind: str = "ord"  # or op, bin, rel, open, close, punct, inner
    font: str = "italic"  # or upright, cal, scr, bb, frak, sans, mono
    is_bold: bool = False
    name: str = ""  # of the command that gave it
    height: float = 0  # in em, of a delimiter after \big and its like
    stretches: bool = False


@dataclass(frozen=True)
class Words:
    text: str
    styles: frozenset[str] = frozenset()  # of bold, italic, sans, mono


@dataclass(frozen=True)
class Space:
    width: float  # in em


@dataclass(frozen=True)
class Blank:
    """White space in the source, which only plain text keeps."""


@dataclass(frozen=True)
class Row:
    items: tuple["Node", ...] = ()


@dataclass(frozen=True)
class Classed:
    body: "Node"
    kind: str


@dataclass(frozen=True)
class Scripts:
    base: "Node"
    below: "Node | None"
    above: "Node | None"
    limits: Limits = "never"


@dataclass(frozen=True)
class Fraction:
    top: "Node"
    bottom: "Node"


@dataclass(frozen=True)
class Binomial:
    top: "Node"
    bottom: "Node"


@dataclass(frozen=True)
class Root:
    body: "Node"
    index: "Node | None"


@dataclass(frozen=True)
class Marked:
    """With an accent, a line, a brace, a frame or a colour, or else hidden."""

    body: "Node"
    mark: str  # the name of the command, or of the colour


@dataclass(frozen=True)
class Sized:
    body: "Node"
    style: str  # display, text, script or scriptscript


@dataclass(frozen=True)
class Fenced:
    left: str
    body: "Node"
    right: str


@dataclass(frozen=True)
class Grid:
    rows: tuple[tuple["Node", ...], ...]
    columns: str  # l, c or r for each
    style: str  # of the cells
    is_aligned: bool = False  # then the columns touch in pairs
    row_rules: tuple[int, ...] = ()  # each by the number of rows before it
    column_rules: tuple[int, ...] = ()


Node = (
    Atom | Words | Space | Blank | Row | Classed | Scripts | Fraction | Binomial | Root | Marked | Sized | Fenced | Grid
)


def kind_of(node: Node) -> str:
    match node:
        case Atom() | Classed():
            return node.kind
        case Scripts():
            return kind_of(node.base)
        case Fenced():
            return "inner"
    return "ord"


def printed(node: Node) -> list[Node]:
    """Return the items of a row that are not white space, or else the node itself."""
    return [item for item in node.items if not isinstance(item, Space | Blank)] if isinstance(node, Row) else [node]


def bare(node: Node) -> Node:
    """Drop braces that hold one item."""
    while isinstance(node, Row) and len(items := [item for item in node.items if item != Blank()]) == 1:
        node = items[0]
    return node
