"""Sums and products of terms. A product is never built past the limit on columns."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from cclogit._errors import FormulaError, LimitError
from cclogit._formula._limits import MOST_COLUMNS

Product = tuple[int, ...]
"""The factors of a term, by their numbers, in the order in which they were met."""

_MOST_TERMS = MOST_COLUMNS + 100  # room for strata() and offset(), which make no column
_MOST_PRODUCTS = 1_500_000


@dataclass
class Terms:
    """`products` keeps one order for each set of factors. `intercept` is None unless a 1 or a 0 has decided it."""

    products: dict[frozenset[int], Product] = field(default_factory=dict)
    intercept: bool | None = None

    @classmethod
    def of(cls, products: Iterable[Product]) -> "Terms":
        terms = cls()
        for product in products:
            terms.include(product)
        return terms

    def include(self, product: Product) -> None:
        self.products.setdefault(frozenset(product), product)
        if len(self.products) > _MOST_TERMS:
            raise _too_many()

    def add(self, other: "Terms") -> "Terms":
        for product in other.products.values():
            self.include(product)
        self.intercept = self.intercept if other.intercept is None else other.intercept
        return self

    def remove(self, other: "Terms") -> "Terms":
        for key in other.products:
            self.products.pop(key, None)
        self.intercept = self.intercept if other.intercept is None else not other.intercept
        return self

    def crossed(self, other: "Terms") -> "Terms":
        """a:b"""
        if self.intercept or other.intercept or (self.intercept is False and not self.products):
            raise FormulaError("1 and 0 stand for the intercept, which cannot be part of an interaction. Leave it out.")
        if len(self.products) * len(other.products) > _MOST_PRODUCTS:
            raise _too_many()
        result = Terms()
        for key, left in self.products.items():
            for other_key, right in other.products.items():
                if key | other_key not in result.products:
                    result.include(left + tuple(factor for factor in right if factor not in key))
        return result

    def times(self, other: "Terms") -> "Terms":
        """a * b"""
        crossed = self.crossed(other)
        return Terms(self.products).add(Terms(other.products)).add(crossed)

    def merged(self) -> "Terms":
        """One term with all the factors."""
        factors = tuple(dict.fromkeys(factor for product in self.products.values() for factor in product))
        return Terms(Terms.of([factors] if factors else []).products, self.intercept)

    def power(self, degree: int) -> "Terms":
        """(a + b + c)^2"""
        result, latest, work = Terms(dict(self.products)), self, 0
        for _ in range(min(degree, len(self.products)) - 1):
            if (work := work + len(self.products) * len(latest.products)) > _MOST_PRODUCTS:
                raise _too_many()
            latest = self.crossed(latest)
            result.add(latest)
        return result


def _too_many() -> LimitError:
    return LimitError(
        f"The formula expands to more terms than the limit of {MOST_COLUMNS:,} columns allows. Cross fewer variables, "
        "as in (a + b + c)^2; to try many exposures one at a time, use scan()."
    )
