"""Lets a long solve say how far it has come, to whoever shows that."""

from collections.abc import Callable
from contextvars import ContextVar

Describer = Callable[[], str]

#: Set by a listener to an empty list, which then receives a function that another thread may call.
describers: ContextVar[list[Describer] | None] = ContextVar("describers", default=None)


def describe(describer: Describer) -> None:
    """The first to describe a query speaks for it; the searches that it starts in turn do not."""
    listening = describers.get()
    if listening == []:
        listening.append(describer)
