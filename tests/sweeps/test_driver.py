"""The driver, between a made-up source and made-up workers: nothing is flown here."""

from types import SimpleNamespace

import pytest

from esc_harness.batches.driver import drive


class Workers:
    """The flight that was handed out last lands first."""

    def __init__(self, width):
        self.width, self.in_the_air, self.most, self.closed = lambda: width, [], 0, False

    def give(self, run):
        self.in_the_air.append(run)
        self.most = max(self.most, len(self.in_the_air))

    def take(self):
        return self.in_the_air.pop()

    def close(self):
        self.closed = True


class Branching:
    """Each result asks for two more flights, until their names have three letters."""

    def __init__(self):
        self.waiting = ["a"]

    def ask(self):
        return self.waiting.pop() if self.waiting else None

    def tell(self, result):
        self.waiting += [result + letter for letter in "ab" if len(result) < 3]
        return [result]


@pytest.mark.parametrize("width", [1, 2])
def test_a_source_that_waits_for_a_result_is_asked_again_and_workers_are_kept_full(width):
    workers, finished = Workers(width), []
    drive(Branching(), workers, SimpleNamespace(finished=finished.append))
    assert sorted(finished) == ["a", "aa", "aaa", "aab", "ab", "aba", "abb"]
    assert (workers.most, workers.closed) == (width, True)


def test_a_flight_with_a_receipt_is_told_to_the_source_and_not_flown():
    finished, written = [], []
    receipts = SimpleNamespace(redeem={"a": "a", "ab": "ab"}.get, write=written.append)
    drive(Branching(), Workers(2), SimpleNamespace(finished=finished.append), receipts)
    assert sorted(written) == ["aa", "aaa", "aab", "aba", "abb"]
    assert len(finished) == 7


def test_a_source_that_raises_stops_the_flights_in_the_air():
    workers = Workers(3)
    with pytest.raises(ZeroDivisionError):
        drive(SimpleNamespace(ask=lambda: "a", tell=lambda _: 1 / 0), workers)
    assert (len(workers.in_the_air), workers.closed) == (2, True)
