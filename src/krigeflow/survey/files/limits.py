"""How large an input may be. Each limit is checked before the memory is spent."""

from pathlib import Path

from krigeflow.errors import InputError
from krigeflow.survey.settings import ReadingSettings

_REMEDY = "split it, or raise the limit with --set reading.max_megabytes=N"
_INFLATION = 64  # real tables shrink 5 to 30 times; a file that shrank more holds little but repeats
_ANY_INFLATION = 0.1  # the share of the limit up to which a file may inflate freely
_BYTES_PER_CELL = 4  # the least that a cell takes in memory, even an empty one


def check_size(what: str, size: int, settings: ReadingSettings) -> None:
    if size > settings.max_megabytes * 1e6:
        raise InputError(
            f"{what} takes {size / 1e6:,.6g} MB, over the limit of {settings.max_megabytes:g} MB; {_REMEDY}."
        )


def check_unpacked(path: str, unpacked: int, settings: ReadingSettings) -> None:
    packed, limit = Path(path).stat().st_size, settings.max_megabytes * 1e6
    limit = min(limit, max(_ANY_INFLATION * limit, _INFLATION * packed))
    if unpacked > limit:
        raise InputError(
            f"{path} unpacks from {packed / 1e6:,.3g} MB to over {limit / 1e6:,.4g} MB, "
            f"the limit for its size; {_REMEDY}."
        )


def check_cells(path: str, cells: int, settings: ReadingSettings, bytes_each: int = _BYTES_PER_CELL) -> None:
    check_size(f"{path} spans {cells:,} cells, which", cells * bytes_each, settings)
