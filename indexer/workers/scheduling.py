"""Run generator jobs on the writer's thread; each yields tasks for the workers."""

import queue
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future
from typing import Any

from .base import Workers

Task = tuple[Callable[..., Any], tuple[Any, ...]]
Job = Generator[Task | None, Any, None]
"""Yields a task and is sent its result, or has its error thrown in. Yielding None waits for another job to move."""

JOBS_PER_WORKER = 2  # so that a worker finds its next task waiting
WAKE_SECONDS = 0.25  # on Windows, Ctrl-C does not interrupt a wait


def run_jobs(jobs: Iterable[Job], workers: Workers) -> None:
    """Run `jobs` to their ends. Only a few are begun at a time, so memory does not grow with their number."""
    finished: queue.SimpleQueue[tuple[Job, Future[Any]]] = queue.SimpleQueue()
    waiting: list[Job] = []
    running = 0

    def advance(job: Job, done: Future[Any] | None = None) -> None:
        nonlocal running
        try:
            task = _resume(job, done)
        except StopIteration:
            return
        if task is None:
            waiting.append(job)
            return
        running += 1
        function, arguments = task
        workers.submit(function, *arguments).add_done_callback(lambda future: finished.put((job, future)))

    upcoming = iter(jobs)
    while True:
        while running + len(waiting) < JOBS_PER_WORKER * workers.size:
            job = next(upcoming, None)
            if job is None:
                break
            advance(job)
        if not running:
            return
        try:
            job, future = finished.get(timeout=WAKE_SECONDS)
        except queue.Empty:
            continue
        running -= 1
        advance(job, future)
        woken = waiting.copy()
        waiting.clear()
        for job in woken:
            advance(job)


def _resume(job: Job, done: Future[Any] | None) -> Task | None:
    """Give a job the outcome of its last task, if it had one, and return what it yields next."""
    if done is None:
        return job.send(None)
    error = done.exception()
    return job.throw(error) if error else job.send(done.result())
