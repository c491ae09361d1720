"""On a new install, a second process compiles the map's kernels while the run compiles those of the fit."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from krigeflow.compiled.jit import is_uncompiled
from krigeflow.compiled.threads import cores
from krigeflow.covariance.packed import pack
from krigeflow.covariance.parts import Covariance
from krigeflow.covariance.sample_arrays import SampleArrays
from krigeflow.covariance.variogram import Variogram
from krigeflow.kriging.moving import POINT, krige_moving
from krigeflow.kriging.shared_system import krige_shared
from krigeflow.neighbours.fades import UNUSED


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """The run finds them on disk when it needs them, or else compiles them itself."""
    if cores() < 2 or not is_uncompiled():
        yield
        return
    quiet = subprocess.DEVNULL
    with subprocess.Popen([sys.executable, "-P", "-m", __name__], stdout=quiet, stderr=quiet) as process:
        try:
            yield
        finally:
            process.kill()


if __name__ == "__main__":
    place, along, one, first = np.zeros((1, 2)), np.empty((1, 0)), np.ones(1), np.zeros((1, 1), np.int64)
    sample, packed = SampleArrays(place, along, one, one, one), pack(Covariance.of(Variogram()))
    krige_moving(sample, place, along, first, UNUSED, packed, POINT, UNUSED)
    krige_shared(sample, place, along, first[0], np.arange(2), first, packed)
