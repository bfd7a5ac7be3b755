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

    Two summaries under one plan merge by `+`. If they are of different cases, the result is the
    summary of all those cases. If they answer different requests, it answers them all.

    A value is None if no case bears on its request. A value may also be *deferred*: a `partial`
    that takes the sums when they are read. That spares the work for tables that nobody opens.
    """

    entries: Mapping[Request, Any] = field(default_factory=dict)

    def __getitem__(self, request: Request) -> Any:
        return _resolve(self.entries[request])

    def __contains__(self, request: Request) -> bool:
        return request in self.entries

    def __add__(self, other: "Summary") -> "Summary":
        merged = dict(self.entries)
        for request, entry in other.entries.items():
            merged[request] = _add_entries(merged[request], entry) if request in merged else entry
        return Summary(merged)


def _resolve(entry: Any) -> Any:
    """Return an entry's sums, taking them now if they were deferred."""
    return entry() if isinstance(entry, partial) else entry


def _add_entries(first: Any, second: Any) -> Any:
    """Add two entries of one request. If either is deferred, so is their sum."""
    if isinstance(first, partial) or isinstance(second, partial):
        return partial(_resolve_and_add, first, second)
    return add_totals(first, second)


def _resolve_and_add(first: Any, second: Any) -> Any:
    return add_totals(_resolve(first), _resolve(second))
