import threading
from queue import SimpleQueue

from support.waiting import eventually

from filmroom.net import threads


def test_jobs_never_wait_for_each_other_and_a_free_thread_is_used_again():
    pool, used, all_here = threads.ReusedThreads("sample"), SimpleQueue(), threading.Barrier(5)

    def job():
        all_here.wait(30)
        used.put(threading.current_thread())

    rounds = []
    for _ in range(2):
        for _ in range(5):
            pool.run(job)
        rounds.append({used.get(timeout=30) for _ in range(5)})
        eventually(lambda: len(pool._idle) == 5)
    assert rounds[0] == rounds[1]
    pool.close()
    pool.join(30)
    assert not any(thread.is_alive() for thread in rounds[0])


def test_no_job_is_lost_to_a_thread_that_is_just_leaving(monkeypatch):
    monkeypatch.setattr(threads, "_LINGER_SECONDS", 1e-5)
    pool, done = threads.ReusedThreads("sample"), SimpleQueue()
    for number in range(1000):
        pool.run(lambda number=number: done.put(number))
        assert done.get(timeout=30) == number
    eventually(lambda: not any(one.name == "sample" for one in threading.enumerate()))
