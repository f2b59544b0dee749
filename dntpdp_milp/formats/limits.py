"""The largest inputs that the readers accept."""

from dntpdp_milp.model.errors import InputError

MEGABYTE = 2**20
MAX_FILE_BYTES = 32 * MEGABYTE
# Results, and pandapower networks with time series, are much larger than their feeders.
MAX_JSON_BYTES = 256 * MEGABYTE
MAX_UNPACKED_BYTES = 128 * MEGABYTE
MAX_BUSES = 50_000
MAX_LINES = 250_000
MAX_ROWS = 500_000
MAX_CELLS = 5_000_000
MAX_INCLUDE_DEPTH = 20
MAX_INCLUDES = 5_000


def require_at_most(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"more than the limit of {limit:,} {what}")


def require_size(size: int, limit: int, what: str = "the file") -> None:
    if size > limit:
        raise InputError(f"{what} is larger than the limit of {limit // MEGABYTE} MB")
