"""Fields whose values are worked out when they are first read."""

from collections.abc import Callable
from functools import partial
from typing import Any, Self, TypeVar

_Class = TypeVar("_Class", bound=type)


class Later:
    """Stands for the result of a call in such a field. It pickles and copies as that result."""

    __slots__ = ("_call", "_value")

    def __init__(self, *call: Any) -> None:
        """A function and its arguments."""
        self._call = call

    def value(self) -> Any:
        call = self._call  # Another thread may be reading it too.
        if call:
            function, *arguments = call
            self._value = function(*arguments)
            self._call = ()
        return self._value

    def __reduce__(self) -> tuple[Any, ...]:
        return _itself, (self.value(),)


def _itself(value: object) -> object:
    return value


def deferring(*names: str) -> Callable[[_Class], _Class]:
    """Lets some attributes of a class hold a ``Later``."""

    def decorate(kind: _Class) -> _Class:
        # The descriptor of the instances' own fields. ``Settling`` hides it behind a property of the same name.
        own = [vars(each)["__dict__"] for each in kind.__mro__ if "__dict__" in vars(each)][-1]

        def read(name: str, owner: object) -> object:
            fields = own.__get__(owner)
            value = fields[name]
            if type(value) is Later:
                value = fields[name] = value.value()
            return value

        def write(name: str, owner: object, value: object) -> None:
            own.__get__(owner)[name] = value

        for name in names:
            setattr(kind, name, property(partial(read, name), partial(write, name), doc="See the class's attributes."))
        return kind

    return decorate


class _WithFields:
    pass


class Settling(_WithFields):
    """For a public class with such attributes: ``vars`` shows their values, and never a ``Later``."""

    @property
    def __dict__(self) -> dict[str, Any]:  # type: ignore[override]
        fields: dict[str, Any] = _FIELDS.__get__(self)
        fields.update({name: value.value() for name, value in fields.items() if type(value) is Later})
        return fields

    @classmethod
    def _with(cls, fields: dict[str, Any]) -> Self:
        result = cls.__new__(cls)
        _FIELDS.__set__(result, fields)
        return result


_FIELDS = vars(_WithFields)["__dict__"]
