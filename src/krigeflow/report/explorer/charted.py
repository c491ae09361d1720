"""The sites that get a chart in print.

They stand in the page as plain JSON, since a browser that prints a file at once does not wait for the map to unpack.
"""

from typing import Any

from krigeflow.analysis.compliance.limits import limits_in
from krigeflow.report.explorer.map_data import MapData

_SITES, _READINGS = 120, 24_000


def charted(shown: MapData) -> dict[str, Any] | None:
    """Of too many sites, those past a limit are kept first. None unless a site has been read on several dates."""
    sites, limits = shown.sites, limits_in(shown.sites)
    dated = [[reading for reading in own if reading[0] is not None] for own in shown.histories or ()]
    if not any(own and own[0][0] != own[-1][0] for own in dated):
        return None
    is_past = (sites[[limit.column for limit in limits]] == "yes").any(axis=1).tolist()
    read = sorted((site for site, own in enumerate(dated) if own), key=lambda site: not is_past[site])
    most = _READINGS // len(kept := read[:_SITES])
    return {
        "variable": shown.variable,
        "unit": shown.layers[0].unit,
        "limits": [vars(limit) for limit in limits],
        "count": len(read),
        "isCut": any(len(dated[site]) > most for site in kept),
        "sites": [(sites.site.iloc[site], sites.trend.iloc[site], dated[site][-most:]) for site in kept],
    }
