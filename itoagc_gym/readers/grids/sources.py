"""Where a network comes from: a bundled name, a file, a PYPOWER dict or a pandapower net."""

import importlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from itoagc_gym.common.errors import InputError, suggest
from itoagc_gym.readers.grids.matpower import read_matpower
from itoagc_gym.readers.grids.network import Network
from itoagc_gym.readers.grids.pandapower_net import read_pandapower
from itoagc_gym.readers.grids.psse import read_psse
from itoagc_gym.readers.grids.ratings import without_placeholders
from itoagc_gym.readers.grids.service import build_network
from itoagc_gym.readers.grids.tables import from_ppc
from itoagc_gym.readers.text import read_text

BUNDLED = ("ieee14", "ieee30", "ieee39", "ieee57", "ieee118")
MAX_BYTES = 50_000_000

_READERS = {".m": read_matpower, ".raw": read_psse}


def load_network(
    source: str | Path | Mapping[str, Any],
    *,
    base_flows: bool = False,
    losses: bool = False,
    keep_placeholders: bool = False,
) -> Network:
    """The network in service. With `base_flows`, a power flow fills its `line_flow_mw`.

    With `losses`, its lines have their resistance and taps, which the paper leaves out.
    `keep_placeholders` takes a file's ratings of 0 or 99999 MW at their word, as version 0.1 did.
    """
    build = partial(build_network, base_flows=base_flows, losses=losses)
    if isinstance(source, Path):
        if source.suffix.lower() not in _READERS:
            raise InputError(
                f"{source} is neither a MATPOWER .m nor a PSS/E .raw file. Export the case as one."
            )
        text = read_grid_file(source)
        with naming(source):
            tables = _READERS[source.suffix.lower()](text)
            return build(tables if keep_placeholders else without_placeholders(tables))
    if isinstance(source, str):
        if source not in BUNDLED:
            raise InputError(f"No network '{source}' is bundled. {suggest(source, BUNDLED)}")
        name = source.replace("ieee", "case")
        source = getattr(importlib.import_module(f"pypower.{name}"), name)()
    assert isinstance(source, Mapping)
    with naming("the network"):
        return build(read_pandapower(source) if "ext_grid" in source else from_ppc(source))


def read_grid_file(path: Path) -> str:
    if path.is_file() and (size := path.stat().st_size) > MAX_BYTES:
        raise InputError(
            f"{path} has {size / 1e6:,.0f} MB, and the limit for a grid file is "
            f"{MAX_BYTES / 1e6:,.0f} MB. Export an equivalent with fewer buses."
        )
    return read_text(path)


@contextmanager
def naming(source: object) -> Iterator[None]:
    """The readers' errors are clauses: start each with where it happened."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In {source}, {error}") from None
