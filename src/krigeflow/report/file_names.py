"""Pages and tables are mailed and served, so they name files without the folders that those lie in."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Iterable

_SEPARATOR = r"[/\\]" if os.name == "nt" else "/"
_START = r"(?<![\w./\\-])"  # of a path within a sentence

RECORD = "run.json"


def own_names(files: Iterable[str] = (), folders: Iterable[str] = ()) -> Callable[[str], str]:
    """A function that shortens these paths, wherever they stand in a text, to their last part. All other text stays.

    Files of one name keep as many of their folders as tell them apart. A path within one of the `folders` keeps what
    follows that folder.
    """
    namesakes: dict[str, dict[str, list[str]]] = defaultdict(dict)
    for path in files:
        parts = re.split(_SEPARATOR, path)
        namesakes[parts[-1]][path] = parts
    short: dict[str, str] = {}
    for group in namesakes.values():
        depths = range(1, max(map(len, group.values())) + 1)
        depth = next((n for n in depths if len({tuple(parts[-n:]) for parts in group.values()}) == len(group)), 1)
        short |= {path: "/".join(parts[-depth:]) for path, parts in group.items() if parts[-1] and parts[1:]}
    for folder in (each.rstrip("/\\") for each in folders):
        if (parts := re.split(_SEPARATOR, folder))[1:]:
            short |= {folder: parts[-1], f"{folder}/": "", folder + os.sep: ""}
    if not short:
        return str
    paths = re.compile(f"{_START}(?:{'|'.join(map(re.escape, sorted(short, key=len, reverse=True)))})")
    return lambda text: paths.sub(lambda found: short[found[0]], text)
