"""What an enumeration may spend, and how far it has come."""

import sys
import time

MOST_WORK = 1_500_000_000
"""Partial sums made, in all."""
MOST_HELD = 30_000_000
"""Partial sums in memory at once."""
_QUIET_SECONDS = 3.0


class PastBudget(Exception):
    """This way of counting would take too long or too much memory."""


class Budget:
    def __init__(self, label: str, work: int = MOST_WORK) -> None:
        self._label, self._work, self._spent = label, work, 0.0
        self._next_report, self._reported = time.monotonic() + _QUIET_SECONDS, False

    def spend(self, work: float, held: float = 0) -> None:
        """Call before the work is done."""
        self._spent += work
        if self._spent > self._work or held > MOST_HELD:
            raise PastBudget

    def report(self, done: float) -> None:
        if time.monotonic() > self._next_report:
            self._next_report, self._reported = time.monotonic() + 1, True
            line = f"Exact distribution of {self._label}: {done:4.0%} of the rows, {self._spent / self._work:4.0%}"
            print(f"\r{line} of the budget", end="", file=sys.stderr, flush=True)

    def __enter__(self) -> "Budget":
        return self

    def __exit__(self, *_: object) -> None:
        if self._reported:
            print(file=sys.stderr)
