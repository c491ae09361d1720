"""The settings of clustering and assignment."""

from typing import Annotated

from pydantic import Field

from krigeflow.settings_group import SettingsGroup


class ClusteringSettings(SettingsGroup):
    alpha: Annotated[float, Field(ge=0, le=1)] = 0.4
    """The Ward-like clusterer's weight on position, against value."""
    vote: Annotated[int, Field(ge=1, le=100)] = 3
    """How many of the nearest samples vote, to tidy K-means' clusters and to assign a target."""
    min_size: Annotated[int, Field(ge=3)] = 10
    """The fewest samples in a cluster. If one would have fewer, the number of clusters is lowered."""
    blend: bool = False
    """Blend the clusters' predictions near their borders, take neighbours across borders, and pull each cluster's
    variogram toward the whole survey's."""
    anisotropic: bool = False
    """Assign targets by distances in the clusters' mean anisotropy."""
