from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest

from krigeflow.survey.api import ingest
from krigeflow.survey.files.sources import find_sources
from krigeflow.survey.record import Survey
from krigeflow.survey.settings import ReadingSettings


@pytest.fixture
def read(tmp_path: Path) -> Callable[..., Survey]:
    """Reads a path, or text that it first saves as a file."""

    def read(content: str | bytes | Path, name: str = "survey.csv", **given: Any) -> Survey:
        path = content if isinstance(content, Path) else tmp_path / name
        if not isinstance(content, Path):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        settings = ReadingSettings.parse(given)
        return ingest(find_sources([path], settings), settings).only

    return read
