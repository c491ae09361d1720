"""What the errors of a disk and of S3 mean."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from krigeflow.errors import InputError


@contextmanager
def reaching(url: str) -> Iterator[None]:
    """Turns S3's refusals into one sentence, and its other failures into the OSError that a disk would raise."""
    try:
        yield
    except Exception as error:
        # botocore's errors are matched by name, since it is an optional dependency.
        kinds = {kind.__name__ for kind in type(error).__mro__}
        if kinds & {"NoCredentialsError", "PartialCredentialsError", "PermissionError"}:
            raise InputError(f"Access to {url} was refused; check its permissions, or the AWS credentials.") from None
        if "BotoCoreError" in kinds:
            raise OSError(f"{url} cannot be reached: {error}") from error
        raise


def is_transient(error: BaseException | None) -> bool:
    """Whether trying again could help: a dropped connection may mend, but bad data or a full disk will not."""
    if error is None:
        return False
    passing = (errno.EAGAIN, errno.EBUSY, errno.EIO, errno.ESTALE)
    # botocore's errors are matched by name, since it is an optional dependency.
    names = {kind.__name__ for kind in type(error).__mro__}
    return (
        bool(names & {"ConnectionError", "TimeoutError", "HTTPClientError", "FSTimeoutError"})
        or (isinstance(error, OSError) and error.errno in passing)
        or http_status(error) >= 500
        or is_transient(error.__cause__)
    )


def http_status(error: BaseException | None) -> int:
    """Of the answer from S3 that caused an error; 0 if none did."""
    if error is None:
        return 0
    if any(kind.__name__ == "ClientError" for kind in type(error).__mro__):
        return int(vars(error)["response"].get("ResponseMetadata", {}).get("HTTPStatusCode", 0))
    return http_status(error.__cause__)
