"""A source of readings beside the inbox, as the region file describes it."""

import re
from typing import Annotated, Self

from pydantic import Field, model_validator

from krigeflow.settings_group import SettingsGroup

VARIABLE = re.compile(r"\$\{(\w+)\}|\$([A-Z_][A-Z0-9_]*)\b|^\$(\w+)$")
"""Within an address only capitals count, so that OData's `$filter` stays as it is."""

_SECRET = re.compile(
    r"(?i)://[^/:@]*:(?!\$)[^@/]+@|[?&;][\w.-]*(key|token|password|pwd|secret|sig|signature|auth)=(?!\$)"
)


class SourceSettings(SettingsGroup):
    url: str | None = None
    """The HTTP or HTTPS address of a survey file."""
    database: str | None = None
    """A SQLAlchemy URL."""
    query: str | None = None
    """The SQL whose rows are the readings."""
    timeout_seconds: Annotated[float, Field(gt=0)] = 60
    """How long the source may take to give them all."""

    @model_validator(mode="after")
    def _one_kind_and_no_secret(self) -> Self:
        if (bool(self.url), bool(self.database), bool(self.query)) not in ((True, False, False), (False, True, True)):
            raise ValueError("give a source either a url, or a database and a query")
        if _SECRET.search(self.url or self.database or ""):
            raise ValueError(
                "its address holds a password or a key, which would be stored with the deployment; put it in an "
                "environment variable, and write $VARIABLE in its place"
            )
        if self.url and not self.url.startswith(("http://", "https://", "$")):
            raise ValueError("its url must start with http:// or https://")
        return self
