"""Sharing work out on an executor, with the result that one process would give."""

import contextlib
import itertools
import numbers
import pickle
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from concurrent import futures
from concurrent.futures import Executor
from queue import Empty, SimpleQueue
from typing import Any, TypeVar

import numpy as np

from .checks import refusal
from .errors import InputError, PluginError
from .types import Progress

T = TypeVar("T")
R = TypeVar("R")

IN_FLIGHT = 2048
"""The most tasks that are handed to an executor and not yet done."""


def ordered_map(
    function: Callable[[T], R],
    items: Iterable[T],
    executor: Executor | None,
    progress: Progress | None = None,
    task: str = "",
) -> list[R]:
    """``[function(item) for item in items]``, on an executor if there is one.

    The first error, or Ctrl-C, cancels the work that has not started.
    """
    work = list(items)
    results: dict[int, R] = {}
    if progress:
        progress(task, 0, len(work))
    with contextlib.ExitStack() as stack:
        finished: Iterator[tuple[int, R]]
        if executor is None:
            finished = ((place, function(item)) for place, item in enumerate(work))
        elif isinstance(executor, futures.ThreadPoolExecutor):
            stack.enter_context(_ONE_THREAD)
            finished = _completed(lambda item: executor.submit(function, item), work, stack)
        else:
            packed = _pack(function)
            answers = _completed(lambda i: executor.submit(_call, packed, _pack(i)), work, stack)
            finished = ((place, pickle.loads(answer)) for place, answer in answers)
        for place, result in finished:
            results[place] = result
            if progress:
                progress(task, len(results), len(work))
    return [results[place] for place in range(len(work))]


def if_running(executor: Executor | None) -> Executor | None:
    """The executor, or None if it has been shut down. Each kind says that in its own way."""
    with contextlib.suppress(Exception):
        if executor is not None and executor.submit(int).result() == 0:
            return executor
    return None


def replicate(
    function: Callable[[int], R],
    count: int,
    *,
    seed: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> list[R]:
    """Run the replicates of a simulation study, and return their results in order.

    Parameters
    ----------
    function
        One replicate. It is called with a seed of its own, a whole number below 2**32, to pass
        to :func:`simulate` or ``numpy.random.default_rng``.
    count
        How many to run. A larger count repeats the replicates of a smaller one, then adds more.
    seed
        Fixes the replicates' seeds, which do not depend on the executor.
    executor
        Where to run them; see :func:`workers`. By default in this process.
    progress
        Called with the task's name, the number done and ``count``.

    Returns
    -------
    list
        What ``function`` returned for each of the ``count`` replicates.
    """
    for key, value in (("count", count), ("seed", seed)):
        if not isinstance(value, numbers.Integral) or value < 0:
            raise refusal(value, "a whole number, 0 or more", key)
    stream = np.random.default_rng(seed)
    seeds: dict[int, None] = {}
    while len(seeds) < count:
        seeds[int(stream.integers(2**32))] = None
    return ordered_map(function, seeds, executor, progress, "Replicates")


def frames_of(error: BaseException) -> list[tuple[str, str, str, int]]:
    """The module, function, file and line of each frame of an error, here and then on a worker."""
    here = [
        (frame.f_globals.get("__name__", ""), frame.f_code.co_qualname, frame.f_code.co_filename, n)
        for frame, n in traceback.walk_tb(error.__traceback__)
    ]
    return here + getattr(error, "_worker_frames", [])


def _completed(
    submit: Callable[[T], "futures.Future[R]"], work: list[T], stack: contextlib.ExitStack
) -> Iterator[tuple[int, R]]:
    """Each item's place and result as it arrives. Leaving ``stack`` cancels the rest."""
    pending: dict[futures.Future[R], int] = {}
    done: SimpleQueue[futures.Future[R]] = SimpleQueue()
    stack.callback(lambda: [future.cancel() for future in pending])
    waiting = enumerate(work)
    with _explained():
        while True:
            for place, item in itertools.islice(waiting, IN_FLIGHT - len(pending)):
                future = submit(item)
                pending[future] = place
                future.add_done_callback(done.put)
            if not pending:
                return
            try:
                future = done.get(timeout=0.2)  # An endless wait cannot be interrupted on Windows.
            except Empty:
                continue
            yield pending.pop(future), future.result()


@contextlib.contextmanager
def _explained() -> Iterator[None]:
    """Turn the executors' own failures into errors that say what to do."""
    try:
        yield
    except futures.CancelledError:
        problem = "the work was cancelled from outside. Check that the scheduler is still running."
        raise InputError(problem, "workers") from None
    except Exception as error:
        if isinstance(error, futures.BrokenExecutor) or type(error).__name__ == "KilledWorker":
            raise InputError(
                "a worker died, as it does when it runs out of memory or cannot import fbframe. "
                "Use fewer workers, or none.",
                "workers",
            ) from error
        raise


def _pack(value: object) -> bytes:
    """Bytes that only :func:`_call` opens, so that a failure to open them is a plain error."""
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(value))
    except (pickle.PicklingError, TypeError) as error:
        raise PluginError(
            f"The work cannot be sent between processes: {error}. Keep open files and locks out "
            "of models and results, or run without workers."
        ) from error


def _call(function: bytes, item: bytes) -> bytes:
    """What a worker runs."""
    try:
        work, argument = pickle.loads(function), pickle.loads(item)
    except (ImportError, AttributeError) as error:
        raise PluginError(
            f"A worker cannot load a plugin that this work needs: {error}. "
            "Install the same plugins, at the same versions, on every worker."
        ) from None
    try:
        with _ONE_THREAD:
            return _pack(work(argument))
    except Exception as error:
        vars(error)["_worker_frames"] = frames_of(error)
        raise


class _OneThread:
    """Holds BLAS to one thread while any task runs. The limit is shared by a whole process."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running = 0
        self._limits: Any = None
        self._libraries: Any = None
        self._modules = 0

    def __enter__(self) -> None:
        from threadpoolctl import ThreadpoolController

        with self._lock:
            if not self._running:
                # The search for libraries takes as long as a small task. An import may add one.
                if self._modules != len(sys.modules):
                    self._libraries, self._modules = ThreadpoolController(), len(sys.modules)
                self._limits = self._libraries.limit(limits=1)
            self._running += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._running -= 1
            if not self._running:
                self._limits.restore_original_limits()


_ONE_THREAD = _OneThread()
