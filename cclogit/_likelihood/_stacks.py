"""A block with one more column, for each of many exposures. It evaluates coefficients (E, p + 1) all at once."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cclogit._likelihood._logistic import PlainBlock
from cclogit._likelihood._one_case import OneCaseBlock
from cclogit._likelihood._power_sums import PowerSumsBlock
from cclogit._likelihood._strata import Bernoulli, StrataBlock
from cclogit._types import Floats


def can_stack(block: object) -> bool:
    return isinstance(block, OneCaseBlock | PlainBlock | StrataBlock)


def stacked(block: Any, exposures: Floats) -> Any:
    """`exposures` (E, n) may hold NaN only for sets with one case."""
    if isinstance(block, OneCaseBlock):
        return _one_case(block, exposures)
    if isinstance(block, PlainBlock):
        return _Plain(block, exposures[:, block.rows], (block.x[:, None] * block.x).reshape(-1, block.x.shape[1]))
    added = exposures[:, block.batch.rows] - exposures[:, block.batch.anchors]
    added -= (added * block.subjects).sum(axis=-1, keepdims=True) / block.subjects.sum(axis=-1, keepdims=True)
    if isinstance(block, PowerSumsBlock):
        return _FewCases(block, _beside(block.x, added))
    return _InTurn([replace(block, x=x) for x in _beside(block.x, added)])


def _beside(base: Floats, added: Floats) -> Floats:
    x = np.empty((len(added), len(base) + 1, *base.shape[1:]))
    x[:, :-1], x[:, -1] = base, added
    return x


def _one_case(block: OneCaseBlock, exposures: Floats) -> OneCaseBlock:
    """One copy of the block for each exposure. A row counts 0 if it or its set's case lacks the exposure."""
    differences = exposures[:, block.batch.rows] - exposures[:, block.batch.anchors]
    known, counts = ~np.isnan(differences), block.counts
    if not known.all():
        differences, counts = np.where(known, differences, 0), known * (1.0 if counts is None else counts)
    return replace(block, x=_beside(block.x, -differences if block.turned else differences), counts=counts)


@dataclass(frozen=True)
class _Plain:
    """`products` (p * p, n) are those of the block's own columns, which all exposures share."""

    block: PlainBlock
    added: Floats
    products: Floats

    def evaluate(self, beta: Floats) -> tuple[Floats, Floats, Floats]:
        block, added, size = self.block, self.added, beta.shape[1]
        fitted, subjects = (
            Bernoulli.at(block.log_odds(beta[:, :-1]) + beta[:, -1:] * added),
            block.cases + block.controls,
        )
        residuals, variance = block.cases - subjects * fitted.p, subjects * fitted.p * fitted.q
        information, weighted = np.empty((len(beta), size, size)), variance * added
        information[:, :-1, :-1] = (variance @ self.products.T).reshape(len(beta), size - 1, size - 1)
        information[:, -1, :-1] = information[:, :-1, -1] = weighted @ block.x.T
        information[:, -1, -1] = np.einsum("en,en->e", weighted, added)
        score = np.column_stack([residuals @ block.x.T, np.einsum("en,en->e", residuals, added)])
        return fitted.loglikes(block.cases, block.controls, subjects).sum(axis=1), score, information


@dataclass(frozen=True)
class _FewCases:
    block: PowerSumsBlock
    x: Floats

    def evaluate(self, beta: Floats) -> tuple[Floats, ...]:
        found: Any
        found, safe = self.block.where_safe(self.x, beta)
        for i in np.flatnonzero(~safe.all(axis=1)):
            for whole, part in zip(found, replace(self.block, x=self.x[i]).evaluate(beta[i]), strict=True):
                whole[i] = part
        return found


@dataclass(frozen=True)
class _InTurn:
    blocks: list[Any]

    def evaluate(self, beta: Floats) -> tuple[Floats, ...]:
        parts = (block.evaluate(point) for block, point in zip(self.blocks, beta, strict=True))
        return tuple(map(np.array, zip(*parts, strict=True)))
