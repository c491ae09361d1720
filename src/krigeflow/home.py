"""Where krigeflow keeps its own files, and the digest that tells one state of its code from another."""

import hashlib
import os
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path


def home() -> Path:
    """The folder of the default store and of Prefect's local state."""
    named = os.environ.get("KRIGEFLOW_HOME")
    return Path(named).expanduser().resolve() if named else user_cache_path("krigeflow")


@cache
def source_digest(root: Path = Path(__file__).parent, containing: bytes = b"") -> str:
    """A digest of the source files below `root`, or of those that contain a phrase."""
    digest = hashlib.sha256()
    for path in sorted(path for suffix in ("py", "jinja", "js", "css") for path in root.rglob(f"*.{suffix}")):
        if containing in (text := path.read_bytes()):
            digest.update(path.relative_to(root).as_posix().encode() + b"\0" + text)
    return digest.hexdigest()
