"""One archive under test: its server, its senders, and the peer that it forwards to."""

import itertools
import re
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from support.forwarding import save_peer
from support.servers import storescp
from support.stored import opened

from benchmarks.faults.senders import SENDERS, Instance
from filmroom.archive.accounts import Accounts, Role
from filmroom.archive.forward_rules import ForwardRules, Rule

PLAN_BYTES = 4096


class BrokenPromiseError(Exception):
    """The campaign has found something."""


def require(condition, complaint):
    if not condition:
        raise BrokenPromiseError(complaint)


def eventually(condition, complaint, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        require(time.monotonic() < deadline, complaint)
        time.sleep(0.1)
    return found


class Site:
    def __init__(self, launch, folder, data, peer, patch):
        self.launch, self.folder, self.data, self.peer = launch, folder, data, peer
        self.plan, self._patch, self.server = folder / "plan", patch, None
        self.plan.write_bytes(bytes(PLAN_BYTES))
        self.offered, self.acknowledged, self.counts = {}, set(), Counter()
        self.study, self._numbers, self._answers = 0, itertools.count(1), threading.Semaphore(0)
        with opened(data) as archive:
            token = Accounts(archive.database).create_token("campaign", Role.ADMIN)
            ForwardRules(archive.database).add(Rule(peer=save_peer(archive, "Peer", peer.peer).id))
        self.bearer = {"Authorization": f"Bearer {token}"}

    def start(self):
        arguments = "serve", "--data", self.data, "--dicom-port=0", "--http-port=0"
        log = self.folder / "serve.txt"
        self.server = self.launch(*arguments, log=log, patch=self._patch, FAULT_PLAN=self.plan)
        eventually(lambda: "Ctrl+C" in log.read_text() or self.server.has_ended(), "no start")
        require(not self.server.has_ended(), f"it does not start: {log.read_text()}")
        self.port = int(re.search(r"Devices .* port (\d+)", log.read_text())[1])
        self.http_port = int(re.search(r"Browser .*:(\d+)/", log.read_text())[1])

    def restart(self):
        self.server.kill()
        self.start()

    def new(self, **traits):
        """In the study of the current fault."""
        one = Instance(next(self._numbers), self.study, **traits)
        self.offered[one.uid] = one
        return one

    def send(self, sender, instances):
        for one in sender(self, instances):
            self.acknowledged.add(one)
            self._answers.release()

    @contextmanager
    def sending(self, batches, senders=SENDERS):
        """All at once. The end of the block waits for them."""
        self._answers = threading.Semaphore(0)
        with ThreadPoolExecutor(len(batches)) as pool:
            running = [pool.submit(self.send, *pair) for pair in zip(senders, batches, strict=True)]
            yield
            for one in running:
                one.result()

    @contextmanager
    def mid_transfer(self, rng, each=5):
        """The block begins at a random moment of a new study's arrival from four senders."""
        self.study += 1
        batches = [[self.new(large=rng.random() < 0.1) for _ in range(each)] for _ in SENDERS]
        with self.sending(batches):
            for _ in range(rng.randint(1, 2 * each)):
                require(self._answers.acquire(timeout=120), "nothing is acknowledged")
            time.sleep(rng.uniform(0, 0.02))
            yield


@contextmanager
def running(launch, folder, data=None, patch=""):
    folder.mkdir(exist_ok=True)
    with storescp(folder / "peer", "+B") as peer:
        site = Site(launch, folder, data or folder / "data", peer, patch)
        try:
            site.start()
            yield site
        finally:
            if site.server:
                site.server.kill()
