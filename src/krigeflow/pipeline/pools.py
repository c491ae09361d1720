"""Where the variables of a run are worked on, side by side."""

import gc
import multiprocessing
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

from joblib.externals import loky

from krigeflow.compiled.threads import cores
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.planning.run_plan import RunPlan

_FOR_A_PROCESS = 3  # variables, to pay for its start
_ALLOCATIONS = 100_000  # between searches for garbage, as in the command itself
_SMALL = 5000  # readings; a larger variable spends its time in the kernels, where threads serve as well


def processes_for(plan: RunPlan, run: CachedRunner) -> int:
    """How many are worth starting, or 0. Small variables spend their time in Python, which runs one thread at a time.

    Prefect's tasks must stay in their flow's process, and a worker of the caller's own pool may start none.
    """
    if multiprocessing.current_process().daemon:
        return 0
    small = {own.variable for own in plan.plans.values() if len(own.survey.values) <= _SMALL}
    count = min(cores(), len(small) // _FOR_A_PROCESS)
    return count if count > 1 and type(run) is CachedRunner and run.store.folder.is_local else 0


@contextmanager
def process_pool(count: int) -> Iterator[Executor]:
    """Unlike the standard library's, its processes do not run the caller's script again."""
    share = {"LOKY_MAX_CPU_COUNT": str(cores() // count), "OPENBLAS_NUM_THREADS": "1"}
    pool = loky.ProcessPoolExecutor(count, initializer=gc.set_threshold, initargs=(_ALLOCATIONS,), env=share)
    try:
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def thread_pool(plan: RunPlan) -> Iterator[Executor]:
    execution = plan.settings.execution
    pool = ThreadPoolExecutor(execution.max_containers if execution.dask or execution.containers else cores())
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
