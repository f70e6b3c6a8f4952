"""A disk that is nearly full."""

from contextlib import contextmanager

import pytest


@contextmanager
def room_for(most_bytes):
    """In the block, the system lets no file of this process grow beyond this size."""
    resource = pytest.importorskip("resource")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
