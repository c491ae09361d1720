"""Publishing a run's files with its record."""

import hashlib
from collections.abc import Mapping
from typing import TypeVar

from krigeflow.outputs.folder import as_json, put
from krigeflow.report.run_file import RunRecord
from krigeflow.store.artifacts import StoredFile

Record = TypeVar("Record", bound=RunRecord)


def publish(out: str, files: Mapping[str, StoredFile | bytes], run: Record) -> Record:
    return run.model_copy(update={"warnings": [*run.warnings, *put(out, files, run.written())]})


def with_digests(run: Record, files: Mapping[str, StoredFile | bytes]) -> Record:
    """The record of a run, with the digests of its files."""
    digests = {name: hashlib.sha256(f).hexdigest() if isinstance(f, bytes) else f.digest for name, f in files.items()}
    return run.model_copy(update={"files": digests})


def run_json(run: RunRecord) -> bytes:
    return as_json(run.written())
