"""R's formula syntax, rewritten for patsy's parser and split into outcome, terms, strata and offsets."""

import ast
import keyword
import re
from collections.abc import Container
from dataclasses import dataclass

import patsy

from cclogit._errors import FormulaError
from cclogit._sample._expression import Expression

Term = tuple[Expression, ...]

_TOKEN = re.compile(
    r"""(?P<string>"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*')
      | (?P<quoted>`[^`]+`)
      | (?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)
      | (?P<name>[^\W\d][\w.]*)(?P<call>\s*\()?
      | \*\* | != | &&? | \|\|? | \S""",
    re.VERBOSE,
)
_STAND_IN = re.compile(r"_cclogit(\d+)_")
_PYTHON = {"^": "**", "&": " and ", "&&": " and ", "|": " or ", "||": " or "}
_OPERATOR_WORDS = {"and", "or", "not", "in", "is", "if", "else", "for", "True", "False", "None"}
_EXAMPLE = "A formula looks like 'case ~ exposure + age + strata(set)'."


@dataclass(frozen=True)
class Formula:
    """A parsed formula. `outcome` has one expression, or two for the counts of cases and controls."""

    text: str
    outcome: tuple[Expression, ...]
    terms: tuple[Term, ...]
    intercept: bool
    strata: tuple[Expression, ...] = ()
    offsets: tuple[Expression, ...] = ()

    @property
    def factors(self) -> tuple[Expression, ...]:
        return tuple(dict.fromkeys(factor for term in self.terms for factor in term))

    @property
    def expressions(self) -> tuple[Expression, ...]:
        return self.outcome + self.factors + self.strata + self.offsets

    @property
    def outcome_name(self) -> str:
        names = [part.name for part in self.outcome]
        return names[0] if len(names) == 1 else f"cbind({', '.join(names)})"


def term_name(term: Term) -> str:
    return ":".join(factor.name for factor in term)


def parse(text: str, columns: Container[object]) -> Formula:
    """Parse a whole formula. The columns tell a dotted name from an attribute."""
    if not isinstance(text, str):
        raise FormulaError(f"The formula must be text, not a {type(text).__name__}. {_EXAMPLE}")
    tilde = next((token for token in _TOKEN.finditer(text) if token[0] == "~"), None)
    if tilde is None or not text[: tilde.start()].strip() or not text[tilde.end() :].strip():
        raise FormulaError(f"{text!r} needs an outcome, then '~', then terms. {_EXAMPLE}")
    outcome = _Reader(text[: tilde.start()], columns).outcome()
    right = parse_terms(text[tilde.end() :], columns)
    return Formula(" ".join(text.split()), outcome, right.terms, right.intercept, right.strata, right.offsets)


def parse_terms(text: str, columns: Container[object]) -> Formula:
    """Parse a right-hand side alone."""
    if not isinstance(text, str) or not text.strip():
        raise FormulaError(f"Terms must be text, such as 'age + sex', not {text!r}.")
    return _Reader(text, columns).terms()


class _Reader:
    """One side of a formula. Column names that Python cannot parse are replaced by stand-ins while patsy reads it."""

    def __init__(self, text: str, columns: Container[object]) -> None:
        self.text = text.replace("\n", " ").strip()
        self.columns = columns
        self.hidden: list[tuple[str, str]] = []  # (column, as written)

    def outcome(self) -> tuple[Expression, ...]:
        source = self._rewrite(is_terms=False)
        tree = self._tree(source)
        if _called(tree) == "cbind":
            parts = self._arguments(source)
        elif isinstance(tree, ast.BinOp) and isinstance(tree.op, ast.Add):
            parts = _split(source, "+")
        else:
            return (self._expression(source),)
        if len(parts) != 2:
            raise FormulaError(f"The outcome {self.text!r} must have two counts: cbind(cases, controls).")
        return tuple(self._expression(part) for part in parts)

    def terms(self) -> Formula:
        source = self._rewrite(is_terms=True)
        try:
            described = patsy.ModelDesc.from_formula(source).rhs_termlist
        except (patsy.PatsyError, SyntaxError, AssertionError, RecursionError) as error:
            cause = self._written(getattr(error, "message", "it is not well formed"))
            raise FormulaError(f"Cannot read {self.text!r}: {cause}. {_EXAMPLE}") from None
        terms: list[Term] = []
        special: dict[str, list[Expression]] = {"strata": [], "offset": []}
        for term in described:
            codes = [factor.code for factor in term.factors]
            kinds = [None if code.isidentifier() else _called(self._tree(code)) for code in codes]
            if "cluster" in kinds:
                raise FormulaError("cluster() is not a term. Use fit(cov_type='cluster', cluster='column').")
            if kind := next((kind for kind in kinds if kind in special), None):
                special[kind] += self._special(kind, codes)
            elif codes:
                terms.append(tuple(self._expression(code) for code in codes))
        intercept = patsy.INTERCEPT in described
        return Formula(self.text, (), tuple(terms), intercept, tuple(special["strata"]), tuple(special["offset"]))

    def _special(self, kind: str, codes: list[str]) -> list[Expression]:
        written = self._written(":".join(codes))
        if len(codes) > 1:
            raise FormulaError(
                f"{kind}() cannot be part of the interaction {written}. Add it as a term of its own; "
                "for an effect that differs between strata, write x:C(column)."
            )
        arguments = self._arguments(codes[0])
        if not arguments or (kind == "offset" and len(arguments) > 1):
            raise FormulaError(f"{written} needs {'one column' if kind == 'offset' else 'one or more columns'}.")
        return [self._expression(argument) for argument in arguments]

    def _arguments(self, call: str) -> list[str]:
        tree = self._tree(call)
        if not isinstance(tree, ast.Call) or tree.keywords or not re.match(r"\w+\s*\(", call):
            raise FormulaError(f"{self._written(call)} takes columns only, with no options.")
        return _split(call[call.index("(") + 1 : call.rindex(")")], ",")

    def _rewrite(self, *, is_terms: bool) -> str:
        in_call: list[bool] = []  # for each open bracket: whether Python reads its content
        after_group = False
        previous = ""

        def replace(token: re.Match[str]) -> str:
            nonlocal after_group, previous
            word = token[0]
            if is_terms and not any(in_call):
                self._check_operator(word, previous, after_group)
                word = "**" if word == "^" else word
            after_group, previous = False, token[0]
            if token["quoted"]:
                return self._hide(word[1:-1], word)
            if token["call"] or word in ("(", "[", "{"):
                in_call.append(word != "(")
            elif word in (")", "]", "}") and in_call:
                after_group = not in_call.pop()
            if token["name"]:
                return self._name(token["name"], bool(token["call"])) + (token["call"] or "")
            if word in ("`", '"', "'", "#", "\\", "$", "?", "\0"):
                raise FormulaError(f"Cannot read {self.text!r}: a stray {word}. Put unusual column names in backticks.")
            return "not " if word == "!" else word[0] if word in ("&&", "||") else word

        return _TOKEN.sub(replace, self.text)

    def _check_operator(self, word: str, previous: str, after_group: bool) -> None:
        if word in ("^", "**") and not after_group:
            raise FormulaError(
                f"In {self.text!r}, {word} outside I() would cross a term with itself and change nothing. "
                "For a power, write I(x^2)."
            )
        if word in ("|", "%", "~", ",") or (word == "." and previous != ")"):
            raise FormulaError(
                f"{word!r} has no meaning among the terms {self.text!r}. Name each term, put arithmetic "
                "and conditions inside I(), and give the matched sets as strata(set)."
            )

    def _name(self, word: str, is_call: bool) -> str:
        if word.isidentifier():
            reserved = keyword.iskeyword(word) and word not in _OPERATOR_WORDS and word in self.columns
            return self._hide(word, word) if reserved and not is_call else word
        parts = word.split(".")
        for count in range(len(parts) - is_call, 1, -1):
            if (name := ".".join(parts[:count])) in self.columns:
                return self._hide(name, name) + word[len(name) :]
        return word

    def _hide(self, column: str, written: str) -> str:
        if column.isidentifier() and not keyword.iskeyword(column):
            return column
        known = [name for name, _ in self.hidden]
        if column not in known:
            self.hidden.append((column, written))
        return f"_cclogit{[*known, column].index(column)}_"

    def _written(self, source: str) -> str:
        return _STAND_IN.sub(lambda found: self.hidden[int(found[1])][1], source)

    def _python(self, source: str) -> str:
        # Swapping the operators before parsing also gives them R's precedence: a > 0 & b > 0 needs no brackets.
        source = _TOKEN.sub(lambda token: _PYTHON.get(token[0], token[0]), source)
        return _STAND_IN.sub(lambda found: f"Q({self.hidden[int(found[1])][0]!r})", source).strip()

    def _tree(self, source: str) -> ast.expr:
        try:
            return ast.parse(self._python(source), mode="eval").body
        except (SyntaxError, ValueError):
            raise FormulaError(
                f"Cannot read {self._written(source)!r}. Join terms with +, and put a column name that has "
                "spaces or symbols in backticks: `pack years`. For R's as.factor(x) and x %in% y, write factor(x) "
                "and x.isin([...])."
            ) from None

    def _expression(self, source: str) -> Expression:
        source = source.strip()
        if found := _STAND_IN.fullmatch(source):
            return Expression.of_column(self.hidden[int(found[1])][0])
        if source.isidentifier() and not keyword.iskeyword(source):
            return Expression.of_column(source)
        return Expression(self._written(source), ast.unparse(self._tree(source)))


def _called(tree: ast.expr) -> str | None:
    return tree.func.id if isinstance(tree, ast.Call) and isinstance(tree.func, ast.Name) else None


def _split(source: str, separator: str) -> list[str]:
    """Split at the separators that stand outside all brackets and strings."""
    parts, depth, start = [], 0, 0
    for token in _TOKEN.finditer(source):
        depth += bool(token["call"] or token[0] in ("(", "[", "{")) - (token[0] in (")", "]", "}"))
        if depth == 0 and token[0] == separator:
            parts.append(source[start : token.start()])
            start = token.end()
    return [part for part in [*parts, source[start:]] if part.strip()]
