"""Hand many arrays to a compiled function at the price of one.

numba unpacks each array of each argument at every call. For a simulator's stages, that would add a
quarter to a single env's step. A parcel is unpacked once, when it is made.
"""

from types import SimpleNamespace
from typing import Any, Protocol, TypeVar, cast

import numba
from numba import types
from numba.experimental import structref

from itoagc_gym.common.compiled.decorators import compiled

Content = TypeVar("Content", covariant=True)
Given = TypeVar("Given")


class Parcel(Protocol[Content]):
    """Only compiled code opens it. It does not pickle."""

    @property
    def content(self) -> Content: ...


@structref.register
class _ParcelType(types.StructRef):
    pass


class _Parcel(structref.StructRefProxy):
    pass


structref.define_proxy(_Parcel, _ParcelType, ["content"])


def parcel(content: Given) -> Parcel[Given]:
    made = SimpleNamespace(content=content) if numba.config.DISABLE_JIT else _wrap(content)
    return cast(Parcel[Given], made)


@compiled
def _wrap(content: Any) -> Any:
    return _Parcel(content)
