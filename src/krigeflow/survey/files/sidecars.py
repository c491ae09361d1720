"""The files that accompany a survey file, as a .prj does."""

import os
from pathlib import Path, PurePosixPath

_SHAPEFILE_PARTS = (".cpg", ".dbf", ".prj", ".shx")
_RASTERS = (".tif", ".tiff", ".asc", ".img", ".bil", ".bsq", ".flt", ".png", ".jpg", ".jp2", ".nc", ".grd")
_INDEXES = (".qix", ".qmd", ".qml", ".qpj", ".sbn", ".sbx", ".csvt", ".shp.xml", ".aux.xml", "-wal", "-shm", "-journal")


def is_sidecar(path: str | os.PathLike[str]) -> bool:
    return Path(path).name.lower().endswith(_SHAPEFILE_PARTS + _INDEXES)


def sidecar_names(name: str) -> list[tuple[str, str]]:
    """Both spellings of each file that would change what the file of this name means."""
    file = PurePosixPath(name)
    if file.suffix.lower() in _RASTERS:  # GDAL takes nodata and position from these
        world = f".{file.suffix[1]}{file.suffix[-1]}w".lower()
        return [(file.stem + suffix, file.stem + suffix.upper()) for suffix in (world, ".wld", ".prj", ".hdr")] + [
            (name + suffix, name + suffix.upper()) for suffix in (".aux.xml", ".msk", "w")
        ]
    suffixes = {".shp": _SHAPEFILE_PARTS, ".gpkg": (f"{file.suffix}-wal",)}.get(file.suffix.lower(), (".prj",))
    return [(file.stem + suffix, file.stem + suffix.upper()) for suffix in suffixes]


def sidecars(path: str | os.PathLike[str]) -> tuple[Path, ...]:
    """The existing files that change what `path` means."""
    file = Path(path)
    spellings = [[file.with_name(name) for name in names] for names in sidecar_names(file.name)]
    return tuple(each for names in spellings for each in [name for name in names if name.is_file()][:1])
