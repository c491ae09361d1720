import threading

import pytest

from krigeflow.compiled import threads
from krigeflow.compiled.threads import on_threads, one_of_many


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(threads, "cores", lambda: 2)


def meet():
    """Returns only if two threads work at once."""
    barrier = threading.Barrier(2, timeout=60)
    return sorted(on_threads(lambda _: barrier.wait(), range(2)))


def test_nested_calls_keep_their_order():
    found = on_threads(lambda row: on_threads(lambda column: 10 * row + column, range(10)), range(7))
    assert [number for row in found for number in row] == list(range(70))


def test_an_idle_core_joins_a_nested_call():
    assert on_threads(lambda _: meet(), [0]) == [[0, 1]]


def test_one_of_many_starts_no_thread():
    with one_of_many():
        assert set(on_threads(lambda _: threading.get_ident(), range(50))) == {threading.get_ident()}


def test_the_first_error_is_raised_and_the_cores_are_free_again():
    def work(number):
        if number >= 3:
            raise ValueError(number)

    with pytest.raises(ValueError, match=r"^3$"):
        on_threads(work, range(100))
    assert meet() == [0, 1]
