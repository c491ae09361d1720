"""The settings of `krigeflow advise`."""

from typing import Annotated

from pydantic import Field

from krigeflow.settings_group import SettingsGroup


class AdviceSettings(SettingsGroup):
    add: Annotated[int, Field(ge=0, le=1000)] = 0
    """How many places for new sites are ranked."""
    drop: Annotated[int, Field(ge=0)] = 0
    """How many sites are ranked that the map would miss least."""
