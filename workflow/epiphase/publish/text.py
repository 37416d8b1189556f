r"""Text for each output format. Only maths between \( and \) is markup; all else stays text."""

import html
import re
from functools import lru_cache
from xml.etree.ElementTree import Element, tostring

from markupsafe import Markup

from epiphase.model.errors import InputError
from epiphase.model.notation import greek_latex, split_maths

_LATEX = str.maketrans(
    {character: "\\" + character for character in "#$%&_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "\n": " "}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}"}
    | {chr(code): f"${greek_latex(chr(code))}$" for code in range(ord("Α"), ord("ω") + 1)}
    | {"≈": r"$\approx$", "−": "$-$", "≤": r"$\le$", "≥": r"$\ge$"}
)


_COMBINING = {"˙": "\u0307", "¯": "\u0304", "―": "\u0304", "^": "\u0302", "~": "\u0303"}


def to_latex(text: str) -> str:
    return "".join(f"${piece}$" if is_maths else piece.translate(_LATEX) for is_maths, piece in split_maths(text))


def to_markdown(text: str) -> str:
    return "".join(
        f"${piece.strip().replace('|', chr(92) + 'vert ')}$"
        if is_maths
        else re.sub(r"([\\`*_\[\]|$#~])", r"\\\1", html.escape(piece, quote=False)).replace("\n", " ")
        for is_maths, piece in split_maths(text)
    )


def to_plain(text: str) -> str:
    """Spell maths as a programmer would: K_t for K_{t}, xi for \\xi."""
    return "".join(_plain_maths(piece) if is_maths else piece for is_maths, piece in split_maths(text))


def _plain_maths(source: str) -> str:
    for pattern, replacement in (
        (r" \\times 10\^\{(-?\d+)\}", r"e\1"),
        (r"\\bar\{(\w+)\}", r"\1bar"),
        (r"\\mathcal\{(\w)\}", r"\1cal"),
        (r"\\infty_", "inf"),
        (r"\\pm", "±"),
        (r"\\(mathrm|left|right|[,; ])|[\\{}]", ""),
    ):
        source = re.sub(pattern, replacement, source)
    return source


def to_csv_cell(text: str) -> str:
    """Keep a spreadsheet from taking text for a formula."""
    is_number = re.fullmatch(r"[-+]?[\d.]+([eE][-+]?\d+)?", text)
    return f"'{text}" if text.lstrip()[:1] in tuple("=+-@") and not is_number else text


def mathml_element(source: str, display: str = "inline") -> Element:
    """Convert one formula. Only the attributes that carry layout are kept, so maths cannot link or script."""
    from latex2mathml.converter import convert_to_element

    try:
        root = convert_to_element(source, display=display)
    except Exception as error:  # latex2mathml has no common base class for its errors
        raise InputError(f"the maths '{source}' cannot be typeset ({type(error).__name__}).") from None
    kept = {"display", "mathvariant", "stretchy", "fence", "form", "accent", "width", "linethickness", "columnalign"}
    for element in root.iter():
        element.text = element.text and html.unescape(element.text)
        element.attrib = {name: value for name, value in element.attrib.items() if name in kept}
    return root


@lru_cache(maxsize=4096)
def to_mathml(source: str, display: str = "inline") -> Markup:
    root = mathml_element(source, display)
    for element in root.iter():
        if element.tag == "mo" and element.text in ("|", "/"):
            element.attrib |= {"lspace": "0", "rspace": "0"}
        elif element.tag == "msup" and element[1].text in ("′", "″", "‴"):
            element.tag = "mrow"  # these glyphs are raised already
        elif (
            element.tag == "mover"
            and element[1].text in _COMBINING
            and len(base := "".join(element[0].itertext())) == 1
        ):
            # With no maths font, a browser hides an accent behind its letter. A combining one always shows.
            text = base + _COMBINING[element[1].text]
            element.clear()
            element.tag, element.text, element.attrib = "mi", text, {"class": "accented"}
    return Markup(tostring(root, encoding="unicode", short_empty_elements=False))


def to_html(text: str) -> Markup:
    return Markup("").join(to_mathml(piece) if is_maths else piece for is_maths, piece in split_maths(text))
