"""The sizes the product accepts, and the refusals past them."""

from nlpmix_core.errors import InputError

MAX_BYTES = 500 * 2**20
MAX_ROWS = 5_000_000
MAX_COLUMNS = 101_000  # 100,000 features, and room for what describes the samples
MAX_CELLS = 250_000_000
MAX_K = 15


def check_size(size: int, what: str = "The file") -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{what} takes {size / 2**20:,.0f} MB, and the limit is {MAX_BYTES / 2**20:,.0f} MB. "
            "Save a copy with fewer rows or columns."
        )


def check_shape(rows: int, columns: int) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"The data have {rows:,} rows, and the limit is {MAX_ROWS:,}. Save a copy with fewer rows.")
    if columns > MAX_COLUMNS:
        raise InputError(
            f"The data have {columns:,} columns, and the limit is {MAX_COLUMNS:,}. "
            "Each row should be one individual: transpose the table, or save a copy with fewer columns."
        )
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"The data span {rows:,} rows by {columns:,} columns, and the limit is {MAX_CELLS:,} cells. "
            "Save a copy with fewer rows or columns."
        )
