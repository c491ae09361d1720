"""Cache keys.

Prefect's own policies notice neither a changed helper function nor a changed file behind the same path. A key here is
the stage, the content of its arguments (its own settings among them), the code, and the libraries' versions.
"""

import hashlib
import json
from functools import cache
from importlib.metadata import version

from krigeflow.home import source_digest
from krigeflow.store.artifacts import Reference

_DEPENDENCIES = (
    "numpy",
    "scipy",
    "numba",
    "scikit-learn",
    "pyproj",
    "shapely",
    "rasterio",
    "pyarrow",
    "matplotlib",
    "xstatic-leaflet",
)


@cache
def _code() -> list[str]:
    return [source_digest(), *map(version, _DEPENDENCIES)]


def cache_key(stage: str, arguments: list[Reference]) -> str:
    return hashlib.sha256(json.dumps([stage, [each.text for each in arguments], _code()]).encode()).hexdigest()
