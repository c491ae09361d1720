"""The settings that turn a plume's integral into a mass."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from krigeflow.settings_group import SettingsGroup
from krigeflow.survey.values.units import Unit

_KILOGRAMS = Unit.of("kg/m3")


class PlumeSettings(SettingsGroup):
    porosity: Annotated[float, Field(gt=0, le=1)] | None = None
    """The share of the aquifer that is water, such as 0.25. With the thickness, it gives `plume.csv` its mass."""
    thickness: Annotated[float, Field(gt=0)] | None = None
    """Of the plume, in metres."""

    def kilograms(self, unit: str | None) -> float | None:
        """In a square metre of a plume that holds one `unit`; None if that is no mass in a volume."""
        own = Unit.of(unit or "")
        if self.porosity is None or self.thickness is None or own.kind.split(" ")[0] != _KILOGRAMS.kind.strip():
            return None
        return self.porosity * self.thickness * own.factor_to(_KILOGRAMS)

    @model_validator(mode="after")
    def _both_or_neither(self) -> Self:
        if (self.porosity is None) != (self.thickness is None):
            raise ValueError("a mass needs both the porosity and the thickness; give both, or neither")
        return self
