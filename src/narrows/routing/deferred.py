"""Fields whose values are worked out when they are first read."""

from collections.abc import Callable
from typing import Any, TypeVar

_Class = TypeVar("_Class", bound=type)


class Later:
    """Stands for the result of a call in such a field. It pickles and copies as that result."""

    __slots__ = ("_call", "_value")

    def __init__(self, *call: Any) -> None:
        """A function and its arguments."""
        self._call = call

    def value(self) -> Any:
        if call := self._call:
            self._value, self._call = call[0](*call[1:]), ()
        return self._value

    def __reduce__(self) -> tuple[Any, ...]:
        return _itself, (self.value(),)


def _itself(value: object) -> object:
    return value


def deferring(*names: str) -> Callable[[_Class], _Class]:
    """Lets some attributes of a class hold a ``Later``."""

    def field(name: str) -> property:
        def read(owner: object) -> object:
            value = vars(owner)[name]
            if type(value) is Later:
                value = vars(owner)[name] = value.value()
            return value

        return property(read, lambda owner, value: vars(owner).__setitem__(name, value))

    def decorate(kind: _Class) -> _Class:
        for name in names:
            setattr(kind, name, field(name))
        return kind

    return decorate
