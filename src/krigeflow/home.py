"""Where krigeflow keeps its own files, and the digest that tells one state of its code from another."""

import hashlib
import os
import stat
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

_OURS = {"kernels", "login", "prefect", "serve", "store"}
_SHARED = stat.S_ISGID | stat.S_IWOTH  # how a folder is opened to several users on purpose


def home() -> Path:
    """The folder of the default store and of Prefect's local state. It holds surveys, so it is closed to other users.

    A folder that KRIGEFLOW_HOME names keeps its permissions if it is shared, or holds anything else.
    """
    named = os.environ.get("KRIGEFLOW_HOME")
    folder = Path(named).expanduser().resolve() if named else user_cache_path("krigeflow")
    with suppress(OSError):  # whatever needs to write there says so
        folder.mkdir(0o700, parents=True, exist_ok=True)
        mode = folder.stat().st_mode
        if mode & 0o077 and not (named and (mode & _SHARED or {each.name for each in folder.iterdir()} - _OURS)):
            folder.chmod(0o700)
    return folder


@cache
def source_digest(root: Path = Path(__file__).parent, containing: bytes = b"") -> str:
    """A digest of the source files below `root`, or of those that contain a phrase."""
    digest = hashlib.sha256()
    for path in sorted(path for suffix in ("py", "jinja", "js", "css") for path in root.rglob(f"*.{suffix}")):
        if containing in (text := path.read_bytes()):
            digest.update(path.relative_to(root).as_posix().encode() + b"\0" + text)
    return digest.hexdigest()
