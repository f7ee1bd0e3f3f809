"""The tree of an expression. Runs of operators and of attributes are flat, so depth comes from brackets alone."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Constant:
    value: Any


@dataclass(frozen=True)
class Name:
    name: Any


@dataclass(frozen=True)
class Unary:
    operator: str
    operand: "Node"


@dataclass(frozen=True)
class Operation:
    """``operands[0] operators[0] operands[1] ...``, all of one precedence."""

    operators: tuple[str, ...]
    operands: tuple["Node", ...]


@dataclass(frozen=True)
class Argument:
    """An item between brackets. `keyword` is a name, "*" or "**" to unpack it, or empty."""

    value: "Node"
    keyword: str = ""


@dataclass(frozen=True)
class Call:
    """A call of a bare name. `site` is its code, which is the key to what it learns; `text` is for people."""

    function: str
    arguments: tuple[Argument, ...]
    site: str
    text: str

    @property
    def subject(self) -> "Node | None":
        """The argument that holds the rows: x=, or else the first without a name."""
        named = (argument.value for argument in self.arguments if argument.keyword in ("x", "data"))
        return next(named, None) or next((argument.value for argument in self.arguments if not argument.keyword), None)


@dataclass(frozen=True)
class Step:
    """``.attribute``, ``[index]``, ``(arguments)`` or ``.attribute(arguments)``."""

    attribute: str = ""
    arguments: tuple[Argument, ...] | None = None
    index: "Node | None" = None
    site: str = ""
    text: str = ""


@dataclass(frozen=True)
class Chain:
    base: "Node"
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Build:
    """A list, tuple, set, dict (of key-value tuples), slice or formatted text, made by `maker` from its items."""

    maker: Any
    items: tuple[Argument, ...]


@dataclass(frozen=True)
class Choice:
    """Python's ``yes if test else no``."""

    test: "Node"
    yes: "Node"
    no: "Node"


@dataclass(frozen=True)
class Lambda:
    parameters: tuple[str, ...]
    defaults: tuple[Argument, ...]
    body: "Node"


@dataclass(frozen=True)
class Loop:
    """One ``for targets in items if condition`` of a comprehension. `targets` is a name, or a tuple of targets."""

    targets: Any
    items: "Node"
    conditions: tuple["Node", ...]

    @property
    def names(self) -> set[str]:
        waiting, names = [self.targets], set()
        while waiting:
            target = waiting.pop()
            names |= {target} if isinstance(target, str) else set()
            waiting += target if isinstance(target, tuple) else ()
        return names


@dataclass(frozen=True)
class Comprehension:
    maker: Any
    element: "Node"
    loops: tuple[Loop, ...]


Node = Constant | Name | Unary | Operation | Call | Chain | Build | Choice | Lambda | Comprehension
