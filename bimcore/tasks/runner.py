"""The map of tasks that every stage goes through, and the runner that uses this process alone."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, Protocol

from bimcore.tasks.calls import Answer, Calls, Failure, Task, cut_into_tasks
from bimcore.tasks.worker import make_calls

WARM_UP_SECONDS = 2.0
"""If the cheapest call costs less, it goes ahead alone, so that one process compiles the kernels
and the others find them in the cache."""
DIED = Failure("every worker that tried it died, perhaps for want of memory or time")

Answers = Iterator[tuple[Task, Answer | None]]
"""Each task as it ends, with None in place of its answer if its workers died."""


class Progress(Protocol):
    """Whatever a runner tells of its progress."""

    def expect(self, tasks: Sequence[Task]) -> None:
        """More tasks are coming."""

    def advance(self, task: Task, answer: Answer) -> None:
        """A task has ended, and its results have been taken."""

    def tick(self, workers: int, notes: Sequence[str] = ()) -> None:
        """Time has passed. So many workers are there, and ``notes`` say why others are not."""


class Runner(ABC):
    """Makes calls somewhere. Its users never need to know where."""

    _is_warm = False
    """Whether the kernels need no task that goes ahead to compile them."""

    def __init__(self, progress: Progress | None = None) -> None:
        self._progress = progress

    def map(self, *work: Calls) -> Iterator[tuple[Task, list[Any]]]:
        """Each task as it ends, in any order, with a result or a `Failure` for each of its items.

        Every item is in exactly one task. Where workers die of a task, each of its calls is tried
        again at the end with nothing else running, so that only the call at fault fails. An
        exception in a call is raised here, or given as a `Failure` if it was on a dask worker.
        """
        if not (wanted := [calls for calls in work if calls.items]):
            return
        tasks = self._cut(wanted)
        if self._progress:
            self._progress.expect(tasks)
        for task, answer in self._with_retries(tasks):
            yield task, answer.results
            if self._progress:
                self._progress.advance(task, answer)

    def results(self, *work: Calls) -> list[Any]:
        """The results of all calls, in the order of the items. The first failure is raised."""
        found = {calls: [None] * len(calls.items) for calls in work}
        for task, results in self.map(*work):
            for place, result in zip(task.places, results, strict=True):
                if isinstance(result, Failure):
                    raise result.error()
                found[task.calls][place] = result
        return [result for calls in work for result in found[calls]]

    def _with_retries(self, tasks: list[Task]) -> Iterator[tuple[Task, Answer]]:
        lost: list[Task] = []
        for task, answer in self._after_warming_up(tasks):
            if answer is None:
                lost += task.singles()
            else:
                yield task, answer
        for single in lost:
            for task, answer in self._run([single]):
                yield task, answer or Answer([DIED])

    def _after_warming_up(self, tasks: list[Task]) -> Answers:
        *others, cheapest = tasks
        first = cheapest.part(cheapest.places[:1])
        if not self._is_warm and first.seconds < WARM_UP_SECONDS:
            yield from self._warm_up(first)
            rest = cheapest.places[1:]
            tasks = [*others, cheapest.part(rest)] if rest else others
        self._is_warm = True
        if tasks:
            yield from self._run(tasks)

    def _warm_up(self, task: Task) -> Answers:
        return self._run([task])

    @abstractmethod
    def _cut(self, work: list[Calls]) -> list[Task]:
        """Get ready for the calls, and cut them into tasks."""

    @abstractmethod
    def _run(self, tasks: list[Task]) -> Answers:
        """Run the tasks, starting them in this order."""


class SerialRunner(Runner):
    """Makes the calls in this process, one after the other."""

    _is_warm = True

    def _cut(self, work: list[Calls]) -> list[Task]:
        if self._progress:
            return cut_into_tasks([(calls, calls.cost()) for calls in work], 1)
        whole = [Task(calls, range(len(calls.items)), 0.0) for calls in work]
        return [single for task in whole for single in task.singles()]

    def _run(self, tasks: list[Task]) -> Answers:
        return ((task, make_calls(task.calls.function, task.items)) for task in tasks)
