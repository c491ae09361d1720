import json

import numpy as np
import pandas as pd
import rasterio
from regions import SITES, published, survey_text, write_region

from krigeflow.region.description import read_regions


def test_each_run_maps_the_newest_round_and_its_change_and_reads_only_new_files(server, tmp_path):
    from krigeflow.flows.unattended.region import map_region

    region = read_regions(
        [str(write_region(tmp_path, settings={"calibrate": True}, combine="history", settle_seconds=0.1))]
    )[0]

    def run_after(**files):
        for name, text in files.items():
            (tmp_path / f"inbox/{name}.csv").write_text(text)
        map_region(region.model_dump(mode="json"))
        return published(tmp_path / "maps")

    first = run_after(january=survey_text(0, date="2025-01-10"))
    assert first["date"] == "2025-01-10" and "change.tif" not in first["files"]

    last = run_after(february=survey_text(1, date="2025-02-10"), march=survey_text(3, SITES[:40], "2025-03-10"))
    reads = {stage["name"]: stage["cached"] for stage in last["stages"] if stage["name"].startswith("read-")}
    assert reads == {"read-january.csv": True, "read-february.csv": False, "read-march.csv": False}
    latest = json.loads((tmp_path / "maps/latest.json").read_text())
    assert (latest["date"], latest["since"]) == ("2025-03-10", "2025-02-10")
    assert json.loads((last["folder"] / "item.json").read_text())["properties"]["datetime"] == "2025-03-10T00:00:00Z"
    assert pd.read_csv(last["folder"] / "sites.csv").trend_s.value_counts().to_dict() == {3: 40}
    with rasterio.open(last["folder"] / "change.tif") as file:
        assert np.nanmean(abs(file.read(1) - 2)) < 0.1
