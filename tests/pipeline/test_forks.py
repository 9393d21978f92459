import os
import sys

import pytest

from simeq.errors import SimeqError
from simeq.pipeline.forks import SHARE, in_shares

ITEMS = range(4 * SHARE + 3)


@pytest.mark.parametrize("cores", [1, 3])
def test_shares_and_their_order_do_not_depend_on_the_cores(cores, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", str(cores))
    found = in_shares(lambda share: [(item, share[0], os.getpid()) for item in share], ITEMS)
    assert [each[:2] for each in found] == [(item, item - item % SHARE) for item in ITEMS]
    assert len({process for *_, process in found}) == (cores if sys.platform == "linux" else 1)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
@pytest.mark.parametrize(("dies", "words"), [(False, "its own fault"), (True, "was killed")])
def test_a_copys_fault_or_death_is_the_jobs(dies, words, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    job = os.getpid()

    def work(share):
        if os.getpid() == job:
            return list(share)
        if dies:
            os._exit(1)
        raise SimeqError("its own fault")

    with pytest.raises(SimeqError, match=words):
        in_shares(work, ITEMS)
