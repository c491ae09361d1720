"""`serve` follows each edit of a region's file."""

import time
from contextlib import suppress
from pathlib import Path

from krigeflow.cli.regions.watcher import Watcher
from krigeflow.cli.terminal import out
from krigeflow.errors import InputError
from krigeflow.flows.unattended.deployments import register
from krigeflow.flows.unattended.pools import Pool
from krigeflow.region.description import read_regions

_SETTLE = 1.0  # seconds, since an editor may empty a file before it writes it


class RegionFiles:
    def __init__(self, paths: list[str], pool: Pool) -> None:
        self._paths, self._pool = paths, pool
        self._seen, self._since = self._contents(), time.monotonic()
        self._followed: list[bytes] | None = None  # at first, an edit may have come while the server started

    def follow(self, watchers: list[Watcher]) -> None:
        """Deploys each region that has changed, which starts its run. One with a faulty file stays as it was."""
        if (contents := self._contents()) != self._seen:
            self._seen, self._since = contents, time.monotonic()
        if contents == self._followed or time.monotonic() - self._since < _SETTLE:
            return
        self._followed = contents
        for at, (path, watcher) in enumerate(zip(self._paths, watchers, strict=True)):
            try:
                (region,) = read_regions([path])
                if region.name != watcher.region.name:
                    raise InputError(f"{path} has another name; start `serve` again.")
                if any(each.region.out == region.out for each in watchers if each is not watcher):
                    raise InputError(f"{path} has the out of another region; give each its own.")
                watcher.obstacle = None
                if region != watcher.region:
                    register([region], self._pool)
                    watchers[at] = Watcher(region)
                    out.print(f"{region.name}: {path} has changed; asked for a run")
            except InputError as error:
                watcher.obstacle = f"The region's file has an edit that cannot be followed: {error}"
            except Exception as error:  # of the server, so it is tried again
                watcher.obstacle, self._followed = f"The region's edited file cannot be deployed: {error}", None

    def _contents(self) -> list[bytes]:
        found = [b""] * len(self._paths)
        for at, path in enumerate(self._paths):
            with suppress(OSError):
                found[at] = Path(path).read_bytes()
        return found
