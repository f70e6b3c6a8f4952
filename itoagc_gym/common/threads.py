"""Keep the linear algebra on one thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Our products are too small to share, and one thread rounds alike on every worker."""
    with _pools().limit(limits=1, user_api="blas"):
        yield
