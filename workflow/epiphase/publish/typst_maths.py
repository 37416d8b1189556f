"""LaTeX maths as Typst maths, by way of MathML. Every character is escaped, so no formula can run code."""

from xml.etree.ElementTree import Element

from epiphase.model.notation import split_maths
from epiphase.publish.text import mathml_element

_ACCENTS = {"¯": "macron", "―": "overline", "‾": "overline", "˙": "dot", "¨": "dot.double", "^": "hat", "~": "tilde"}
_SCRIPTS = {"msub": "b", "msup": "t", "msubsup": "bt", "munder": "b", "mover": "t", "munderover": "bt"}
_FRAMES = {"mfrac": "frac({}, {})", "mroot": "root({1}, {0})"}


def to_typst(source: str) -> str:
    return _node(mathml_element(source))


def typst_pieces(text: str) -> list[dict[str, str]]:
    """Return a text as data for the report's template, which sets the words as they are."""
    return [{"maths": to_typst(piece)} if is_maths else {"words": piece} for is_maths, piece in split_maths(text)]


def _node(element: Element) -> str:
    tag, parts = element.tag, [_node(child) for child in element]
    if tag in ("mi", "mn", "mo", "mtext"):
        return _leaf(element)
    if tag == "mspace":
        return "" if element.get("width", "").startswith(("-", "negative")) else "thin"
    if tag == "mover" and element[1].text in _ACCENTS:
        return f"{_ACCENTS[element[1].text]}({parts[0]})"
    if tag in _SCRIPTS and len(parts) == len(_SCRIPTS[tag]) + 1:
        scripts = ", ".join(f"{place}: {part}" for place, part in zip(_SCRIPTS[tag], parts[1:], strict=True))
        return f"attach({parts[0]}, {scripts})"
    if tag in _FRAMES and len(parts) == 2:
        return _FRAMES[tag].format(*parts)
    if tag == "mtable":
        return f"mat(delim: #none, {'; '.join(parts)})"
    row = (", " if tag == "mtr" else " ").join(filter(None, parts)) or '""'
    if tag == "msqrt":
        return f"sqrt({row})"
    return f"lr({row})" if parts and element[0].get("fence") == "true" else row


def _leaf(element: Element) -> str:
    text = element.text or ""
    escaped = "".join(f"\\u{{{ord(character):x}}}" for character in text)
    if len(text) != 1 or element.tag == "mtext":
        return f'op("{escaped}")' if text.isalpha() and element.tag != "mtext" else f'#"{escaped}"'
    if text == "|" and element.get("fence") != "true":
        return f'class("normal", {escaped})'
    return f"upright({escaped})" if element.get("mathvariant") == "normal" else escaped
