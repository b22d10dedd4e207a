"""Faults that the campaign must find, or its silence would mean nothing."""

import os

from benchmarks.faults.checking import check_recovery, check_study, check_verify
from benchmarks.faults.injection import WAYS
from benchmarks.faults.ordering import check_order
from benchmarks.faults.senders import by_stow
from benchmarks.faults.site import BrokenPromiseError, require, running

_ANSWER_BEFORE_COMMIT = """
import threading
from filmroom.archive import images, ledger

def commit(commits, store, pending):
    (one,) = pending
    if one.envelope.source.startswith("STOW"):
        return ledger.commit_new(commits, store, pending)

    def enter():
        with commits.database.writing() as db:
            ledger._enter(db, key, one)

    one.spool.seal(one.envelope.encode())
    store.put({(key := ledger.new_key(one.envelope.received_at)): one.spool})
    threading.Timer(60, enter).start()
    return [[]]

images.commit_new = commit
"""
_NO_SYNC = """
from filmroom.archive import objects
objects.sync_file = lambda descriptor: None
"""


def _must_find(words, check, *arguments):
    try:
        check(*arguments)
    except BrokenPromiseError as error:
        require(words in str(error), f"instead of “{words}” it found: {error}")
    else:
        require(False, f"it did not find “{words}”")


def check_the_checks(launch, folder):
    folder.mkdir(exist_ok=True)
    with running(launch, folder / "early", patch=_ANSWER_BEFORE_COMMIT) as site:
        site.send(by_stow, [site.new()])  # an empty index would be rebuilt at the next start
        _must_find("sync-folder answer", check_order, site, WAYS[:1])
        site.restart()
        _must_find("acknowledged and lost", check_recovery, site)
    with running(launch, folder / "unsynced", patch=_NO_SYNC) as site:
        site.send(by_stow, [site.new()])
        (stored,) = site.data.glob("objects/**/*.dcm")
        _must_find("write rename", check_order, site, WAYS[:1])
        for harm in (lambda: os.truncate(stored, 9000), stored.unlink):
            harm()
            _must_find("not served", check_study, site, 0)
            _must_find("verify fails", check_verify, site)
