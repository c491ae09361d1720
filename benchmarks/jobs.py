"""Meuse on a real Kubernetes control plane: in one Job, and with its stages in Jobs. Run it as root."""

import sys
import tempfile
from datetime import datetime
from pathlib import Path

ROOT = Path(__file__).parents[1]
sys.path.insert(0, str(ROOT / "tests"))
from live.cluster import cluster_with  # noqa: E402
from servers import wait_for  # noqa: E402

MEUSE = {"reading": {"value": "zinc", "crs": "EPSG:28992"}}
WAYS = {"single": MEUSE, "staged": MEUSE | {"execution": {"containers": True}}}
REPEATS = 3


def timed(cluster, region):
    """From the creation of the flow run to its end, with an empty cache."""
    cluster.deliver(region, (ROOT / "data/meuse.csv").read_text())
    (run,) = wait_for(lambda: cluster.prefect.runs(region, "COMPLETED"), region)
    seconds = (datetime.fromisoformat(run["end_time"]) - datetime.fromisoformat(run["created"])).total_seconds()
    return {"seconds": seconds, "Jobs": 1 + len(cluster.stages(run))}


def main():
    regions = {f"{way}-{n}": {"settings": settings} for n in range(REPEATS + 1) for way, settings in WAYS.items()}
    with tempfile.TemporaryDirectory() as folder, cluster_with(Path(folder), regions) as cluster:
        timed(cluster, "single-0")  # compiles the kernels, and waits for the worker
        for n in range(1, REPEATS + 1):
            single, staged = (timed(cluster, f"{way}-{n}") for way in WAYS)
            print(f"single {single}, staged {staged}, ratio {staged['seconds'] / single['seconds']:.2f}", flush=True)


if __name__ == "__main__":
    main()
