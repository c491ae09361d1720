"""`init`: a region file, an inbox and a folder for the maps, from a first survey."""

import os
import re
import shutil
import time
from pathlib import Path

import yaml

from krigeflow.cli.terminal import out, show
from krigeflow.errors import InputError
from krigeflow.region.description import Region
from krigeflow.region.sources.inbox import PATIENCE
from krigeflow.settings.run import Settings
from krigeflow.survey.api import ingest
from krigeflow.survey.files.remote import on_disk
from krigeflow.survey.files.sidecars import sidecars
from krigeflow.survey.files.sources import find_sources, is_survey_file

_FILE, _INBOX, _MAPS = Path("region.yaml"), Path("inbox"), Path("maps")
_HEADING = "# Paths are relative to this file. The manual's page on regions has every key.\n"


def start_region(paths: list[str], settings: Settings) -> None:
    """In the working folder. Nothing is written unless the surveys can be read."""
    if _FILE.exists():
        raise InputError(
            f"There is a {_FILE} here already; copy the survey into its inbox, or start in another folder."
        )
    sources = find_sources(paths, settings.reading)
    if odd := [each.path for each in sources if not is_survey_file(each.path)]:
        raise InputError(f"A region would pass over a file that is named like {odd[0]}; rename it, as to survey.csv.")
    surveys = ingest(sources, *settings.readings)
    for source in sources:
        _deliver(source.path)
    _MAPS.mkdir(exist_ok=True)
    name = re.sub(r"[^\w-]+", "-", Path.cwd().name, flags=re.ASCII).strip("-_")[:50] or "region"
    changes = {key: value for key, value in settings.changes().items() if (key, value) != ("preset", "auto")}
    region = {"name": name, "surveys": _INBOX.name, "out": _MAPS.name, "settings": changes}
    text = yaml.safe_dump(region, sort_keys=False, allow_unicode=True, width=10_000)
    _FILE.write_text(_HEADING + text.replace(f" {Path.cwd()}{os.sep}", " ./"), "utf-8")  # so the folder can be moved
    show([("Read", repr(each).strip("<>")) for each in surveys.of.values()], [])
    out.print(f"Wrote {_FILE}. Next: `krigeflow run {_FILE} --direct`; later surveys go into {_INBOX}/.")


def _deliver(path: str) -> None:
    """Dated a little earlier, so that a run does not wait for the rest of a file that has no final line end."""
    _INBOX.mkdir(exist_ok=True)
    written = time.time() - PATIENCE * Region.model_fields["settle_seconds"].default
    with on_disk(path) as local:
        for part in (Path(local), *sidecars(local)):
            if not (target := _INBOX / part.name).exists():
                os.utime(shutil.copyfile(part, target), (written, written))
            elif target.read_bytes() != part.read_bytes():
                raise InputError(f"{target} exists, and is another file than {path}; rename one of them.")
