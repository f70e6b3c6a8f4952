"""A Parquet file as comma-separated text, so that one reader serves both."""

import io
from pathlib import Path
from typing import Any

from itoagc_gym.common.errors import InputError, import_extra
from itoagc_gym.readers.tables.limits import check_size

_BATCH_ROWS = 10_000


def parquet_text(path: Path, data: bytes) -> str:
    """The names are line 1, and each row is a line."""
    arrow, parquet, csv = (
        import_extra(name, "parquet") for name in ("pyarrow", "pyarrow.parquet", "pyarrow.csv")
    )
    text = io.BytesIO()
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        check_size(path, sum(group.total_byte_size for group in groups))
        for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
            cells = arrow.table([_texts(column) for column in batch.columns], batch.schema.names)
            csv.write_csv(cells, text, csv.WriteOptions(include_header=not text.tell()))
            check_size(path, text.tell())
    except (arrow.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{path} is a damaged Parquet file ({error}). Fetch it again.") from error
    return text.getvalue().decode(errors="replace")


def _texts(column: Any) -> Any:
    import pyarrow as arrow
    from pyarrow import compute, types

    if types.is_nested(column.type) or types.is_binary(column.type):
        return arrow.nulls(len(column), arrow.string())
    if types.is_duration(column.type):
        column = compute.divide(column, arrow.scalar(1, arrow.duration("s")))
    texts = column.cast(arrow.string())
    if types.is_floating(column.type) or types.is_decimal(column.type):
        # A trailing zero keeps 1.234 from looking as if its point parted thousands.
        return compute.replace_substring_regex(texts, r"\.\d{3}$", r"\00")
    return texts
