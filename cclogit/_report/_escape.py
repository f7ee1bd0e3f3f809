"""Labels stay text, in every format."""

import csv
import html
import io
import re
from collections.abc import Iterable

_NUMBER = re.compile(r"[-+]?(inf|[\d.,]+(e[-+]?\d+)?)")
_GREEK = ["alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu"]
_GREEK += ["nu", "xi", "mathit{o}", "pi", "rho", "varsigma", "sigma", "tau", "upsilon", "phi", "chi", "psi", "omega"]
_GREEK_WORD = re.compile("([\u0370-\u03ff]{3,})")
_MATHEMATICS = {
    **{
        "\u2264": r"\leq",
        "\u2265": r"\geq",
        "\u2260": r"\neq",
        "\u00d7": r"\times",
        "\u221e": r"\infty",
        "\u2212": "-",
    },
    **{chr(0x3B1 + i): "\\" + name for i, name in enumerate(_GREEK)},
    **{chr(0x2080 + digit): f"_{digit}" for digit in range(10)},
}
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a line break, a bracket or a star would be read as its argument
    "]": "{]}",
    "*": "{*}",
    '"': r"\textquotedbl{}",
    **{sign: f"${name}$" for sign, name in _MATHEMATICS.items()},
    **{sign: "\\" + sign for sign in "&%$#_{}"},
}


def for_latex(text: str) -> str:
    """A Greek letter is a symbol, but a Greek word stays text."""
    parts = _GREEK_WORD.split(text)
    parts[::2] = ("".join(_LATEX.get(letter, letter) for letter in part) for part in parts[::2])
    return "".join(parts)


def for_html(text: str) -> str:
    # A notebook reads text between two dollars as mathematics, unless a tag comes between them.
    return html.escape(text).replace("$", "<span>$</span>")


def for_spreadsheet(text: str) -> str:
    """A spreadsheet runs a cell that starts as a formula does, unless an apostrophe comes first."""
    runs = text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text)
    return f"'{text}" if runs else text


def as_csv(rows: Iterable[Iterable[str]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(for_spreadsheet, row) for row in rows)
    return text.getvalue()
