"""Fresh copies of a policy, so that no batch inherits another's memory."""

import io
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class Copies(Generic[T]):
    """Lends copies of something as it is now, closures included.

    What cannot be copied, or takes more than `most_bytes`, is lent itself, to one thread at a time.
    """

    def __init__(self, original: T, most_bytes: float = math.inf) -> None:
        import cloudpickle  # late: making an env does not need it

        self._packed = b""
        try:
            with _BoundedFile(most_bytes) as file:
                cloudpickle.dump(original, file)
                self._packed = file.getvalue()
        except Exception:  # pickling runs the user's code
            self._original, self._turn = original, threading.Lock()

    @property
    def may_hold_a_generator(self) -> bool:
        """Whether every copy may start with the same random numbers."""
        return any(name in self._packed for name in (b"random", b"Generator"))

    @contextmanager
    def lend(self) -> Iterator[T]:
        if self._packed:
            import cloudpickle

            yield cloudpickle.loads(self._packed)
        else:
            with self._turn:
                yield self._original


def call_a_copy(copies: Copies[Callable[..., T]], *arguments: Any) -> T:
    with copies.lend() as function:
        return function(*arguments)


class _BoundedFile(io.BytesIO):
    def __init__(self, most_bytes: float) -> None:
        self._most_bytes = most_bytes

    def write(self, content: Any) -> int:
        if self.tell() + memoryview(content).nbytes > self._most_bytes:
            raise MemoryError
        return super().write(content)
