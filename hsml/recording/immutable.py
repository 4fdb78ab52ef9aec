"""What keeps recordings and segmentations from changing once they are made."""

from typing import Any, NoReturn, TypeVar

import numpy as np

T = TypeVar("T", bound="Immutable")


def read_only(array: np.ndarray) -> np.ndarray:
    """Forbid writing to an array, and return it."""
    array.setflags(write=False)
    return array


class Immutable:
    """A value whose attributes cannot be assigned and whose arrays cannot be written."""

    def _set(self, **attributes: Any) -> None:
        self.__dict__.update(attributes)

    def _replace(self: T, **attributes: Any) -> T:
        twin = object.__new__(type(self))
        twin._set(**{**self.__dict__, **attributes})
        return twin

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"A {type(self).__name__} cannot be changed; make a new one")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"A {type(self).__name__} cannot be changed; make a new one")

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Unpickled arrays come back writable.
        for value in state.values():
            if isinstance(value, np.ndarray):
                read_only(value)
        self._set(**state)
