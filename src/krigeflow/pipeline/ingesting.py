"""The first stage of `map` and `compare`."""

from krigeflow.errors import InputError
from krigeflow.survey.api import Surveys, ingest
from krigeflow.survey.files.sources import Source, find_sources
from krigeflow.survey.settings import ReadingSettings


def read_sources(
    sources: tuple[Source, ...], sites: tuple[Source, ...], settings: ReadingSettings, own: dict[str, ReadingSettings]
) -> Surveys:
    surveys = ingest(sources, settings, own)
    for source in (*sources, *sites):  # or the cache would hold the new rows under the old digest
        if find_sources(source.path, settings)[0].sha256 != source.sha256:
            raise InputError(f"{source.path} changed while it was being read; run again once it is complete.")
    return surveys
