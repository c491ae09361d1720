"""What a delivery costs to enter, early and late in a ledger's life: `python benchmarks/ledger.py`."""

import statistics
import tempfile
import time
from pathlib import Path

from krigeflow.region.ledger.entering import Offer, enter
from krigeflow.region.ledger.ledger import Ledger

AGES, ROWS, TRIES = (10, 1000), 70, 16


def deliver(folder: Path, number: int) -> float:
    """Seconds to open the ledger, keep the file's bytes, take the lock and write the entry."""
    (path := folder / f"{number}.csv").write_text("".join(f"S{site},{number},{site / 7}\n" for site in range(ROWS)))
    began = time.perf_counter()
    ledger = Ledger(str(folder / "ledger"))
    offer = Offer(ledger.contents.keep(str(path)), time.time())
    with ledger.writing():
        enter(ledger, {path.name: offer})
    return time.perf_counter() - began


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        seconds = [deliver(Path(name), number) for number in range(1, max(AGES) + TRIES)]
    early, late = (statistics.mean(seconds[age - TRIES // 2 : age + TRIES // 2]) for age in AGES)
    print(
        f"delivery {AGES[0]}: {1000 * early:.1f} ms; delivery {AGES[1]}: {1000 * late:.1f} ms; {late / early:.2f} times"
    )
