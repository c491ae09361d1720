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
def software() -> dict[str, str]:
    """All that a result depends on beside its inputs: the versions, by package."""
    return {"krigeflow": f"{version('krigeflow')}+{source_digest()[:16]}"} | {
        name: version(name) for name in _DEPENDENCIES
    }


def cache_key(stage: str, arguments: list[Reference]) -> str:
    return hashlib.sha256(json.dumps([stage, [each.text for each in arguments], software()]).encode()).hexdigest()
