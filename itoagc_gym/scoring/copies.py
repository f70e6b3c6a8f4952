"""Fresh copies of a policy, so that no batch inherits another's memory."""

import io
import math
import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from types import ModuleType
from typing import Any, Generic, TypeVar

import cloudpickle

from itoagc_gym.scoring.chance import is_generator

T = TypeVar("T")


class Copies(Generic[T]):
    """Lends copies of something as it is now, closures included, here or in another process.

    What cannot be copied, or takes more than `most_bytes`, is lent itself, to one thread at a time.
    """

    def __init__(self, original: T, most_bytes: float = math.inf) -> None:
        self._original, self._turn = original, threading.Lock()
        with _BoundedFile(most_bytes) as file:
            packer = _Packer(file)
            try:
                packer.dump(original)
                self._packed = file.getvalue()
            except Exception:  # pickling runs the user's code
                self._packed = b""
        self._shared = packer.shared
        self.generators = packer.generators
        """The original's own. Every copy starts with the same random numbers from them."""

    @contextmanager
    def lend(self) -> Iterator[T]:
        if self._packed:
            yield _Unpacker(self._packed, self._shared).load()
        else:
            with self._turn:
                yield self._original

    @cached_property
    def _for_another_process(self) -> bytes:
        return bytes(cloudpickle.dumps(self._original))

    def __getstate__(self) -> dict[str, Any]:
        return {"_packed": self._for_another_process, "_shared": []}


def call_a_copy(copies: Copies[Callable[..., T]], *arguments: Any) -> T:
    with copies.lend() as function:
        return function(*arguments)


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """Leaves out classes and modules. Loading a script's class in the process that defined it would
    replace its methods with ones that no longer see the script's variables."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.shared: list[Any] = []
        self.generators: list[Any] = []

    def persistent_id(self, value: Any) -> int | None:
        if isinstance(value, type | ModuleType):
            self.shared.append(value)
            return len(self.shared) - 1
        if is_generator(value):
            self.generators.append(value)
        return None


class _Unpacker(pickle.Unpickler):
    def __init__(self, packed: bytes, shared: list[Any]) -> None:
        super().__init__(io.BytesIO(packed))
        self._shared = shared

    def persistent_load(self, index: int) -> Any:
        return self._shared[index]


class _BoundedFile(io.BytesIO):
    def __init__(self, most_bytes: float) -> None:
        self._most_bytes = most_bytes

    def write(self, content: Any) -> int:
        if self.tell() + memoryview(content).nbytes > self._most_bytes:
            raise MemoryError
        return super().write(content)
