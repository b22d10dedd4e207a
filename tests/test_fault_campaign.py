"""The short form of benchmarks/faults. A full disk and outages have tests of their own."""

import random
import sys

import pytest
from support.forwarding import let_time_pass
from support.stored import opened

from benchmarks.faults import outages
from benchmarks.faults.checking import check_end
from benchmarks.faults.controls import check_the_checks
from benchmarks.faults.injection import COMMIT, WAYS, Fault, strike
from benchmarks.faults.launcher import launching
from benchmarks.faults.ordering import check_order
from benchmarks.faults.site import running

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="it needs LD_PRELOAD and strace"),
    pytest.mark.needs("dcmtk", "gcc", "strace"),
    pytest.mark.embedded,
]


@pytest.fixture(scope="module")
def launch(tmp_path_factory):
    with launching(tmp_path_factory.mktemp("launcher")) as launcher:
        yield launcher


def test_nothing_acknowledged_is_lost(launch, tmp_path):
    small, large_post, large, post = WAYS
    with running(launch, tmp_path) as site:
        check_order(site, [small, large_post])
        # A commit whose sync failed is still in SQLite's log, and a crash replays it.
        assert strike(site, Fault.EIO_THEN_KILL, COMMIT, post) == "sync index"
        assert strike(site, Fault.EIO, COMMIT, post, crash=True) == "sync index"
        assert strike(site, Fault.SHORT_WRITE, 1, large) == "write object"
        assert strike(site, Fault.ENOSPC, 2, large_post) == "write object"
        assert strike(site, Fault.EIO, 2, small) == "sync object"
        assert strike(site, Fault.EIO, 4, post) == "sync folder"
        assert strike(site, Fault.ENOSPC, 7, small) == "write index"
        outages.kill(site, random.Random(1))
        with opened(site.data) as archive:
            let_time_pass(archive)
        check_end(site)


def test_the_campaign_finds_planted_faults(launch, tmp_path):
    check_the_checks(launch, tmp_path)
