"""What an archive takes from a CITATION.cff. The keys are those of the Citation File Format 1.2.0."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from pathlib import Path
from typing import Any

import yaml

from epiphase.common.errors import did_you_mean
from epiphase.formats.document import Document, Keys, read_document, read_text

_PERSON_NAMES = ("given-names", "name-particle", "family-names", "name-suffix")
_AUTHOR_KEYS = (
    *(*_PERSON_NAMES, "name", "alias", "affiliation", "orcid", "email", "tel", "fax", "website"),
    *("address", "city", "region", "post-code", "country", "location", "date-start", "date-end"),
)
_ORCID = re.compile(r"(?:(?:https?://)?(?:www\.)?orcid\.org/)?((?:[0-9]{4}-){3}[0-9]{3}[0-9X])/?", re.IGNORECASE)
_URL = re.compile(r"(https?|s?ftp)://\S+")
_SPDX = re.compile(r"[A-Za-z0-9][A-Za-z0-9.+-]*")


@dataclass(frozen=True)
class Author:
    """A person, or with the key `name` an entity such as a team. The ORCID is kept without its address."""

    fields: Mapping[str, str]

    @property
    def is_person(self) -> bool:
        return "name" not in self.fields

    @property
    def family_name(self) -> str:
        """With its particle, as in van den Driessche and d'Onofrio."""
        particle, family = self.fields.get("name-particle", ""), self.fields.get("family-names", "")
        return (particle + " " * (not particle.endswith(("'", "’", "-"))) + family).strip()

    @property
    def name(self) -> str:
        parts = [self.fields.get("given-names"), self.family_name, self.fields.get("name-suffix")]
        return self.fields.get("name") or " ".join(filter(None, parts)) or self.fields["alias"]

    @property
    def inverted_name(self) -> str:
        """The family name first, as Zenodo wants it."""
        if not self.family_name:
            return self.name
        family = " ".join(filter(None, [self.family_name, self.fields.get("name-suffix")]))
        return ", ".join(filter(None, [family, self.fields.get("given-names")]))


@dataclass(frozen=True)
class Citation:
    authors: list[Author] = field(default_factory=lambda: [Author({"name": "anonymous"})])
    licences: list[str] = field(default_factory=list)  # SPDX identifiers
    licence_url: str | None = None
    keywords: list[str] = field(default_factory=list)
    url: str | None = None
    warnings: list[str] = field(default_factory=list)


def read_citation(path: Path) -> Citation:
    document = read_document(path)
    if not isinstance(document.data, dict):
        raise document.error((), "expected keys such as 'title' and 'authors'.")
    entries = document.data.get("authors")
    if not (isinstance(entries, list) and entries):
        raise document.error(("authors",), "give a list of authors, each with a name or with family-names.")
    as_written = yaml.load(read_text(path), Loader=yaml.BaseLoader).get("authors", entries)
    authors = [_author(document, ("authors", k), *pair) for k, pair in enumerate(zip(entries, as_written, strict=True))]
    orcids, warnings = [author.fields.get("orcid") for author in authors], []
    for k, orcid in enumerate(orcids):
        if orcid and not _has_right_check_digit(orcid):
            warnings.append(f"{document.place(('authors', k, 'orcid'))}: the check digit of {orcid} is wrong.")
        if orcid and orcid in orcids[:k]:
            raise document.error(("authors", k, "orcid"), "an earlier author has the same ORCID.")
    licences = _texts(document, "license")
    if wrong := [name for name in licences if not _SPDX.fullmatch(name)]:
        raise document.error(("license",), f"'{wrong[0]}' is not an SPDX identifier, such as MIT or CC-BY-4.0.")
    licence_url, code, page = (
        _url(document, (key,), document.data.get(key)) for key in ("license-url", "repository-code", "url")
    )
    return Citation(authors, licences, licence_url, _texts(document, "keywords"), code or page, warnings)


def _author(document: Document, keys: Keys, entry: Any, as_written: Any) -> Author:
    if not isinstance(entry, dict):
        raise document.error(keys, "an author needs keys: family-names and given-names, or name for a team.")
    fields = {}
    for key, value in entry.items():
        if key not in _AUTHOR_KEYS:
            raise document.error((*keys, key), f"unknown key. {did_you_mean(key, _AUTHOR_KEYS)}")
        # Read as a number, a post code or a telephone number would lose a leading 0 or +.
        if text := _text(document, (*keys, key), as_written.get(key, value) if type(value) is int else value):
            fields[key] = text
    if "name" in fields and (other := next((key for key in _PERSON_NAMES if key in fields), None)):
        raise document.error((*keys, other), "'name' is for a team or an institution, and cannot go with this key.")
    if not fields.keys() & {"name", "family-names", "given-names", "alias"}:
        raise document.error(keys, "give this author a name, or family-names.")
    if "name-particle" in fields and "family-names" not in fields:
        raise document.error((*keys, "name-particle"), "a particle needs family-names.")
    if "orcid" in fields:
        if not (orcid := _ORCID.fullmatch(fields["orcid"])):
            cause = (
                f"'{fields['orcid']}' is not an ORCID, which reads https://orcid.org/ and four groups of four digits."
            )
            raise document.error((*keys, "orcid"), cause)
        fields["orcid"] = orcid[1].upper()
    _url(document, (*keys, "website"), fields.get("website"))
    return Author(fields)


def _text(document: Document, keys: Keys, value: Any) -> str:
    if not (value is None or type(value) in (str, int, Decimal)):
        raise document.error(keys, "expected one piece of text.")
    return "" if value is None else " ".join(str(value).split())


def _texts(document: Document, key: str) -> list[str]:
    value = document.data.get(key)
    texts = [_text(document, (key,), item) for item in (value if isinstance(value, list) else [value])]
    return list(filter(None, texts))


def _url(document: Document, keys: Keys, value: Any) -> str | None:
    if (text := _text(document, keys, value)) and not _URL.fullmatch(text):
        raise document.error(keys, f"'{text}' is not an address that starts with https://.")
    return text or None


def _has_right_check_digit(orcid: str) -> bool:
    """ISO 7064, MOD 11-2."""
    digits = [10 if character == "X" else int(character) for character in orcid.replace("-", "")]
    return sum(digit * 2**k for k, digit in enumerate(reversed(digits))) % 11 == 1
