"""Where the variables of a run are worked on, side by side."""

import gc
import multiprocessing
import os
import threading
import time
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

from joblib.externals import loky

from krigeflow.compiled.threads import cores
from krigeflow.pipeline.runner import CachedRunner
from krigeflow.planning.run_plan import RunPlan
from krigeflow.store.signals import cleaning_up_on_signals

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
    pool = loky.ProcessPoolExecutor(count, initializer=_start_worker, initargs=(os.getpid(),), env=share)
    with cleaning_up_on_signals():
        try:
            yield pool
        finally:
            pool.shutdown(kill_workers=True)


def _start_worker(parent: int) -> None:
    def end_with_parent() -> None:  # which cannot stop its workers if it is killed
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    gc.set_threshold(_ALLOCATIONS)
    if os.name == "posix":  # elsewhere an orphan keeps its parent's id
        threading.Thread(target=end_with_parent, daemon=True).start()


@contextmanager
def thread_pool(plan: RunPlan) -> Iterator[Executor]:
    execution = plan.settings.execution
    pool = ThreadPoolExecutor(execution.max_containers if execution.dask or execution.containers else cores())
    try:
        yield pool
    finally:
        pool.shutdown(cancel_futures=True)
