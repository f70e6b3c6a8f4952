"""Each generator's machine and governor, from the file that `grid.dynamics` names."""

from contextlib import suppress
from pathlib import Path

from itoagc_gym.common.errors import InputError
from itoagc_gym.readers.grids.dyr import read_dyr
from itoagc_gym.readers.grids.machine_data import Dynamics, assign
from itoagc_gym.readers.grids.machine_table import read_machine_table
from itoagc_gym.readers.grids.network import Network
from itoagc_gym.readers.grids.sources import naming, read_grid_file


def read_dynamics(path: Path, network: Network, *, reduced: bool = False) -> Dynamics:
    """Read a PSS/E `.dyr` file, or else a table (CSV, TSV or xlsx).

    `reduced` takes only inertia, droop and two lags, as version 0.1 did.
    """
    try:
        return _read(path, network, reduced)
    except InputError as error:
        hint = ""
        with suppress(InputError):  # the fault may be in a value that the reduction never reads
            _read(path, network, reduced=True)
            hint = " For a case from version 0.1, set grid.reduced_dynamics = true."
        raise InputError(f"{error}{hint}") from None


def _read(path: Path, network: Network, reduced: bool) -> Dynamics:
    if path.suffix.lower() == ".dyr":
        text = read_grid_file(path)
        with naming(path):
            records, notes = read_dyr(text, reduced=reduced)
    else:
        records, notes = read_machine_table(path, reduced=reduced)
    with naming(path):
        return assign(records, network, notes)
