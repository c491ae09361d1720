"""Wells that hold free product. They give no reading, so `run.json` lists them and `sites.csv` does not."""

from dataclasses import replace
from typing import Any

import pandas as pd

from krigeflow.report.explorer.map_data import MapData


def with_product_wells(shown: MapData, wells: list[dict[str, Any]]) -> MapData:
    """Each takes the place of the well's last reading, if it has any."""
    if not wells:
        return shown
    found = pd.DataFrame(wells)
    kept = ~shown.sites.site.isin(found.site).to_numpy()
    sites = pd.concat([shown.sites[kept].assign(product=""), found.assign(call="")], ignore_index=True)
    if shown.histories is None:
        return replace(shown, sites=sites)
    known = dict(zip(shown.sites.site, shown.histories, strict=True))
    histories = [own for own, stays in zip(shown.histories, kept, strict=True) if stays]
    return replace(shown, sites=sites, histories=histories + [known.get(name, []) for name in found.site])
