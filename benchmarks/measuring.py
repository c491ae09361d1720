"""Timing a call, and printing a table."""

import time

import pandas as pd


def timed(function, repeats=1):
    """The result, and the median of the seconds that it took."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        seconds.append(time.perf_counter() - start)
    return result, sorted(seconds)[repeats // 2]


def show(title, table):
    print(f"\n{title}\n{pd.DataFrame(table).to_string(float_format=lambda number: f'{number:.4g}')}", flush=True)
