"""A URL's or a query's readings, saved as a file.

An address may hold secrets, and libraries repeat it in their errors and logs. So no error of theirs leaves this module
but as a sentence that has been cleared of them.
"""

import csv
import logging
import mimetypes
import os
import re
import threading
from concurrent.futures import Future
from email.message import Message
from importlib.util import find_spec
from pathlib import Path, PurePosixPath
from urllib.parse import parse_qsl, unquote, urlsplit

from krigeflow.errors import InputError
from krigeflow.region.source_settings import VARIABLE, SourceSettings
from krigeflow.survey.files.kinds import unpacked_name
from krigeflow.survey.files.limits import check_size
from krigeflow.survey.files.sources import is_survey_file
from krigeflow.survey.settings import ReadingSettings


def fetch(name: str, source: SourceSettings, folder: Path, reading: ReadingSettings) -> Path:
    """Raises InputError if the source fails or hangs."""
    given, saved = source.url or source.database or "", Future[Path]()
    address = expanded(given)
    secrets = _secrets(given, address)
    query = source.query and (expanded(source.query) if VARIABLE.fullmatch(source.query) else source.query)

    def work() -> None:
        try:
            target = folder / name
            saved.set_result(_query(address, query, target, reading) if query else _download(address, target, reading))
        except Exception as error:
            cause = str(getattr(error, "orig", None) or error).partition("\n")[0] or type(error).__name__
            for secret in secrets:
                cause = cause.replace(secret, "...")
            saved.set_exception(InputError(cause[:200].rstrip(".") + "."))

    threading.Thread(target=work, daemon=True).start()  # a driver that hangs must not keep the process alive
    try:
        return saved.result(source.timeout_seconds)
    except TimeoutError:
        raise InputError(
            f"it had not finished after {source.timeout_seconds:g} s; check it, or raise its timeout_seconds."
        ) from None


def expanded(text: str) -> str:
    if unset := [name for name in _variables(text) if not os.environ.get(name)]:
        raise InputError(f"the environment variable {unset[0]} is not set; set it wherever the region's runs start.")
    return VARIABLE.sub(lambda found: os.environ["".join(found.groups(""))], text)


def _variables(text: str) -> list[str]:
    return ["".join(names) for names in VARIABLE.findall(text)]


def _secrets(given: str, address: str) -> list[str]:
    """Whatever part of the address the region file does not show itself, the longest first."""
    parts = [address, *(os.environ[name] for name in _variables(given)), *re.split(r"[/:@?&=;]", address)[1:]]
    parts += [value for _, value in parse_qsl(address.partition("?")[2])]
    hidden = {each for part in parts for each in (part, unquote(part)) if each and each not in given}
    return sorted(hidden, key=len, reverse=True)


def _download(url: str, target: Path, reading: ReadingSettings) -> Path:
    import httpx

    for name in ("httpx", "httpcore"):
        logging.getLogger(name).setLevel(logging.WARNING)
    with httpx.stream("GET", url, follow_redirects=True, timeout=None) as answer:
        if answer.status_code != httpx.codes.OK:
            raise InputError(f"its server answered with status {answer.status_code}; check its url and its access")
        headers = Message()
        for name, value in answer.headers.items():
            headers[name] = value
        by_type = (mimetypes.guess_extension(headers.get_content_type()) or "").replace(".txt", "")
        names = (headers.get_filename(""), urlsplit(url).path, f"a{by_type}", "a.csv")
        named = PurePosixPath(next(filter(is_survey_file, names))).name
        target = target.with_name(target.name + named.removeprefix(PurePosixPath(unpacked_name(named)).stem))
        with target.open("wb") as file:
            for block in answer.iter_bytes():
                check_size("its answer", file.tell() + len(block), reading)
                file.write(block)
    return target


def _query(database: str, query: str, target: Path, reading: ReadingSettings) -> Path:
    """Nothing is committed. The rows are sorted, so that the same ones in another order are no new delivery."""
    if find_spec("sqlalchemy") is None:
        raise InputError("SQLAlchemy is not installed; install krigeflow with the extra [sql]")
    import sqlalchemy

    url = sqlalchemy.make_url(re.sub(r"^postgres(ql)?://", "postgresql+psycopg://", database))
    if url.get_backend_name() == "sqlite" and not Path(url.database or "").is_file():  # SQLite would create it
        raise InputError("its SQLite file does not exist; check the path")
    engine, rows, size = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool), [], 0
    with engine.connect().execution_options(no_parameters=True, stream_results=True) as connection:
        result = connection.exec_driver_sql(query)
        for row in result:
            rows.append(cells := ["" if cell is None else str(cell) for cell in row])
            check_size("its answer", size := size + sum(map(len, cells)) + len(cells), reading)
    with (target := target.with_name(f"{target.name}.csv")).open("w", encoding="utf-8-sig", newline="") as file:
        csv.writer(file).writerows([list(result.keys()), *sorted(rows)])
    return target
