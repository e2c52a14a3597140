import numpy as np

from models.ring import Ring


def test_a_ring_keeps_the_latest_entries_by_their_place_in_the_stream():
    ring = Ring(np.zeros(5))
    for part in np.split(np.arange(20.0), [3, 3, 7, 18]):
        ring.extend(part)
    assert ring.since(0).tolist() == [15, 16, 17, 18, 19]
    assert (ring.last(2).tolist(), ring.last(9).tolist()) == ([18, 19], [15, 16, 17, 18, 19])
    ring.rewrite(np.array([-1, -2]))
    assert ring.since(17, 19).tolist() == [17, -1]
