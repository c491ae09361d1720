"""Which format a file has, by its name and its first bytes."""

from pathlib import Path, PurePath

# Each is a module in formats/, with ``read(path, settings) -> Table``.
FORMATS = {
    "delimited": (".csv", ".tsv", ".tab", ".txt", ".dat", ".xyz", ".gslib", ".geoeas", ".eas", ".prn", ".rdb"),
    "workbook": (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"),
    "parquet": (".parquet", ".geoparquet", ".pq"),
    "geojson": (".geojson", ".json"),
    "layers": (".gpkg", ".shp", ".zip"),
    "xml_points": (".kml", ".kmz", ".gpx"),
}
SUFFIXES = {suffix: module for module, suffixes in FORMATS.items() for suffix in suffixes}
COMPRESSED = (".gz", ".bz2", ".xz")

_SIGNATURES = {
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"PAR1": "parquet",
    b"SQLite format 3": "layers",
}


def unpacked_name(name: str) -> str:
    """``a.csv.gz`` is ``a.csv``."""
    file = PurePath(name)
    return file.stem if file.suffix.lower() in COMPRESSED else file.name


def format_of(path: str) -> str:
    """The module that reads `path`. Instruments save text as .xls and people rename workbooks, so content counts."""
    named = SUFFIXES.get(Path(path).suffix.lower(), "delimited")
    if named not in ("delimited", "workbook"):
        return named
    with Path(path).open("rb") as file:
        start = file.read(16)
    return next((module for mark, module in _SIGNATURES.items() if start.startswith(mark)), "delimited")
