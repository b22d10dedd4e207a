"""Senders that finish together share a commit, and never each other's faults."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from unittest.mock import Mock

import pytest
from sqlalchemy import insert, select
from support.waiting import eventually

from filmroom.archive.schema import stored_syntaxes
from filmroom.archive.shared_commits import SharedCommits
from filmroom.errors import DiskFullError, StorageError

pytestmark = pytest.mark.both_backends
SENDER = ContextVar("sender")


def behind_a_slow_one(archive, names, faults):
    """Each one's outcome, the transactions that they ran in, and what was committed."""
    commits, is_begun, go = SharedCommits(archive.database), threading.Event(), threading.Event()
    transactions = {}

    def enter(db):
        is_begun.set()
        assert go.wait(30)
        transactions[name := SENDER.get()] = db.get_transaction()
        db.execute(insert(stored_syntaxes), {"sop_class": name, "transfer_syntax": ""})
        if name in faults:
            faults[name](db)
        return name

    def send(name):
        SENDER.set(name)
        return commits.commit(enter)

    with ThreadPoolExecutor(1 + len(names)) as threads:
        futures = [threads.submit(send, "slow")]
        assert is_begun.wait(30)
        futures += [threads.submit(send, name) for name in names]
        eventually(lambda: len(commits._turns) == len(futures))
        go.set()
    with archive.database.reading() as db:
        kept = set(db.scalars(select(stored_syntaxes.c.sop_class)))
    outcomes = [type(one.exception()) if one.exception() else one.result() for one in futures]
    return outcomes, len(set(transactions.values())), kept


def test_those_who_wait_share_the_next_commit_each_under_its_own_name(archive):
    names = ["slow", "a", "b", "c"]
    assert behind_a_slow_one(archive, "abc", {}) == (names, 2, set(names))


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        (Mock(side_effect=KeyError), KeyError),
        (
            lambda db: db.execute(
                insert(stored_syntaxes), {"sop_class": "x", "transfer_syntax": None}
            ),
            StorageError,
        ),
    ],
)
def test_a_fault_in_one_senders_work_harms_no_other(archive, fault, kind):
    outcomes, _, kept = behind_a_slow_one(archive, "abc", {"b": fault})
    assert (outcomes, kept) == (["slow", "a", kind, "c"], {"slow", "a", "c"})


def test_a_commit_that_fails_is_a_failure_for_all_in_it(archive):
    outcomes, _, kept = behind_a_slow_one(
        archive, "abc", {"b": Mock(side_effect=DiskFullError("full"))}
    )
    assert (outcomes, kept) == (["slow", *[DiskFullError] * 3], {"slow"})
