"""A library's complaint about a file, as one sentence."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from krigeflow.errors import InputError


@contextmanager
def refusing_damage(path: str, *errors: type[BaseException]) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except errors as error:
        cause = getattr(error, "strerror", None) or str(error).replace(str(Path(path).resolve()), path)
        cause = " ".join(cause.split())[:160].rstrip(".")
        raise InputError(f"{path} cannot be read ({cause}); check that it is whole, or save it again.") from None
