from concurrent.futures import ThreadPoolExecutor

import pytest

from monitor.replays.ahead import read_ahead


def test_each_batch_is_fetched_one_ahead_of_its_use():
    fetched = []
    with ThreadPoolExecutor(1) as reader:
        batches = read_ahead((fetched.append(one) or one for one in range(3)), reader)
        assert reader.submit(list, fetched).result() == [0]
        assert next(batches) == 0
        assert reader.submit(list, fetched).result() == [0, 1]
        assert list(batches) == [1, 2]


def test_an_error_comes_in_its_batchs_place():
    with ThreadPoolExecutor(1) as reader:
        batches = read_ahead((1 / one for one in (1, 0)), reader)
        assert next(batches) == 1
        with pytest.raises(ZeroDivisionError):
            next(batches)
