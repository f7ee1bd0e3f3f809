"""Text as people type it: which spellings are one label, and which only look it."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import numpy as np

from cclogit._errors import listing
from cclogit._types import Indices

_DASH = re.compile("[\u2010-\u2015\u2212]")
_IN_A_NUMBER = re.compile(r"(?<=\d)[^\w\s]+(?=\d)|^[-.](?=\d)")
_ZEROS = re.compile(r"^(\d+)\.0+$")


def is_binary(label: Any) -> bool:
    """Whether it is bytes that are no text, such as a packed number."""
    return isinstance(label, bytes) and min(label, default=32) < 32


def escaped(label: bytes) -> str:
    """Text that keeps every byte, even one that looks like a space."""
    return label.decode("latin-1").encode("unicode_escape").decode().replace(" ", r"\x20")


def tidy(label: Any) -> Any:
    """Text without the spaces around it, in the one Unicode spelling that keyboards give. Anything else as it is."""
    if is_binary(label):
        return escaped(label)
    if isinstance(label, bytes):  # as pandas.read_sas gives text
        label = label.decode("utf-8", "backslashreplace")
    if not isinstance(label, str):
        return label
    return label.strip() if label.isascii() else unicodedata.normalize("NFC", label.strip())


def as_text(label: Any) -> str:
    """A value as R writes it in a label: 2 for 2.0, and TRUE for True."""
    if isinstance(label, bool | np.bool_):
        return "TRUE" if label else "FALSE"
    if isinstance(label, float):
        return str(int(label)) if label.is_integer() else f"{label:.15g}".replace("inf", "Inf")
    return str(label)


def identity(label: Any) -> str:
    """One text for every type in which an identifier may come: 7, 7.0, Decimal(7) and "7"."""
    if isinstance(label, bool | float | Decimal) and abs(label) != np.inf and label == int(label):
        return str(int(label))
    if getattr(label, "tzinfo", None) is not None and hasattr(label, "timestamp"):
        return f"{label.timestamp():.6f} UTC"
    return str(label)


def positions(wanted: Iterable[Any], levels: Iterable[Any]) -> Indices:
    """Where each wanted label stands among the levels, or -1. A number is found under its quoted form too."""
    levels = list(levels)
    # A dict, unlike a pandas index, takes True for 1 and 1 for 1.0.
    exact = {level: i for i, level in enumerate(levels)}
    found = [exact.get(label, -1) for label in wanted]
    if -1 in found:
        written = {spell(tidy(level)): i for spell in (str, as_text) for i, level in enumerate(levels)}
        found = [
            written.get(as_text(tidy(label)), written.get(str(label), -1)) if place < 0 else place
            for label, place in zip(wanted, found, strict=True)
        ]
    return np.array(found, np.intp)


def lookalikes(levels: Iterable[Any], name: str) -> str | None:
    """A warning about labels that are probably one, typed in two ways."""
    labels = [level for level in levels if isinstance(level, str)]
    signed = any("+" in label for label in labels)  # as in "ER+/PR-", where a hyphen means something
    spellings = defaultdict(list)
    for label in labels:
        spellings[_skeleton(label, signed)].append(label)
    groups = [group for group in spellings.values() if len(group) > 1]
    if not groups:
        return None
    only_case = all(len({label.lower() for label in group}) == 1 for group in groups)
    how = "letter case" if only_case else "letter case, punctuation, spacing or width"
    return (
        f"{name} has labels that differ only in {how}: {listing(label for group in groups for label in group)}. They "
        f"are kept apart; if they mean the same, recode them first, for example with "
        f"{'.str.lower()' if only_case else '.replace()'}."
    )


def _skeleton(label: str, signed: bool) -> str:
    """The letters, digits and symbols. Punctuation counts only where it changes a number: 1.5, 15 and -15."""
    label = _ZEROS.sub(r"\1", label) if "." in label else label  # a whole number that was written as a float
    text = _IN_A_NUMBER.sub("=", _DASH.sub("-", unicodedata.normalize("NFKC", label).casefold()))
    if text.isalnum():
        return text
    kept = (
        letter
        for letter in text
        if (signed and letter == "-") or not unicodedata.category(letter).startswith(("P", "Z", "C"))
    )
    return "".join(kept) or text
