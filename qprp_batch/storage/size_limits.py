"""The stated limits on a user's files. They are far above real use, and are checked before the work that they bound."""

from qprp_batch.model.errors import InputError

MAX_FILE_BYTES = 2**30  # a text file or a workbook, packed or unpacked
MAX_TABLE_BYTES = 2**32  # the columns read from one Parquet file, in memory
MAX_ROWS = 50_000_000
MAX_COLUMNS = 16_384  # as many as a spreadsheet has
MAX_PARTS = 200_000
MAX_TITLE_ROWS = 100
MAX_CELL_CHARACTERS = 2**20
MAX_SHEET_CELLS = 20_000_000  # in the rectangle from A1 to the last cell
MAX_ZIP_EXPANSION = 200
FREE_ZIP_BYTES = 2**25  # below this, any expansion is harmless


def check_size(name: str, n_bytes: int) -> None:
    """Refuse a file that would be read into memory whole."""
    if n_bytes > MAX_FILE_BYTES:
        raise InputError(
            f"{name} is over the limit of {MAX_FILE_BYTES // 2**20:,} MiB for one file; split it, or use Parquet"
        )


def check_count(name: str, count: int, limit: int, things: str, remedy: str = "split the job") -> None:
    if count > limit:
        raise InputError(f"{name} has {count:,} {things}, over the limit of {limit:,}; {remedy}")


def check_expansion(name: str, packed: int, unpacked: int) -> None:
    """Refuse a small file that unpacks to a huge one."""
    if unpacked > max(FREE_ZIP_BYTES, MAX_ZIP_EXPANSION * packed):
        raise InputError(
            f"{name} unpacks to over {MAX_ZIP_EXPANSION} times its size, which is the limit; give it as plain CSV"
        )
    check_size(f"{name}, unpacked,", unpacked)
