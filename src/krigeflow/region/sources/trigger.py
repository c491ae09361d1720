"""When a region's surveys call for a run."""

import math
from dataclasses import dataclass

from krigeflow.region.sources.inbox import PATIENCE, Listing

_FIRST_REMINDER, _LAST_REMINDER = 60.0, 3600.0  # seconds


@dataclass
class RunTrigger:
    """Compares the folder with what a run last handled, so that nothing is lost with a watcher, an event or a run."""

    settle_seconds: float
    _waiting_since: float = math.inf
    _announced: str | None = None
    _announced_at: float = 0
    _reminder: float = _FIRST_REMINDER

    def is_due(self, listing: Listing, handled: str | None, now: float) -> bool:
        if listing.is_empty or listing.fingerprint == handled:
            self._waiting_since, self._announced = math.inf, None
            return False
        self._waiting_since = min(self._waiting_since, now)
        if listing.changing and now - self._waiting_since < PATIENCE * self.settle_seconds:
            return False  # a burst is not over yet; but a file that never stops changing must not hold the others up
        return not self.has_announced(listing) or now - self._announced_at >= self._reminder

    def has_announced(self, listing: Listing) -> bool:
        return listing.fingerprint == self._announced

    def note_announcement(self, listing: Listing, now: float) -> None:
        self._reminder = min(2 * self._reminder, _LAST_REMINDER) if self.has_announced(listing) else _FIRST_REMINDER
        self._announced, self._announced_at, self._waiting_since = listing.fingerprint, now, math.inf
