"""The `Summary`: all that the tests, the ranking, the gains and the answer know of the cases."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from jaxmurphy.summary.requests import Request
from jaxmurphy.summary.totals import add_totals


@dataclass(frozen=True, eq=False)
class Summary:
    """The sums of some cases, by the request that each answers.

    Summaries of different cases under one plan merge by `+` into the summary of them all. Summaries
    of the same cases that answer different requests are joined by `|`.

    A value is None if no case bears on its request. A value may also be *deferred*: a `partial`
    that takes the sums each time they are read. That spares the work for tables that nobody opens,
    and the memory for sums that are read once, such as every pair's in every period.
    """

    entries: Mapping[Request, Any] = field(default_factory=dict)

    def __getitem__(self, request: Request) -> Any:
        return _resolve(self.entries[request])

    def __add__(self, other: "Summary") -> "Summary":
        if self.entries.keys() != other.entries.keys():
            raise ValueError("only summaries that answer the same requests can be added")
        return Summary({x: _add_entries(self.entries[x], other.entries[x]) for x in self.entries})

    def __or__(self, other: "Summary") -> "Summary":
        return Summary({**self.entries, **other.entries})


def _resolve(entry: Any) -> Any:
    """Return the sums that a summary stores, first computing them if they were put off till now."""
    return entry() if isinstance(entry, partial) else entry


def _add_entries(first: Any, second: Any) -> Any:
    """Add the same kind of sums from two sets of cases.

    A `partial` stands for sums that are computed only when read. If either argument is one, the
    result is one too.
    """
    if isinstance(first, partial) or isinstance(second, partial):
        return partial(_resolve_and_add, first, second)
    return add_totals(first, second)


def _resolve_and_add(first: Any, second: Any) -> Any:
    """Compute either set of sums if it was put off until now, and add the two."""
    return add_totals(_resolve(first), _resolve(second))
