"""Starting, identifying and ending processes."""

import contextlib
import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from typing import Any

import psutil

_WATCHER = "opfdash-watcher"


def cores() -> int:
    """The cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def identity(pid: int | None = None) -> str:
    """Names a process, and no later one that reuses its id."""
    process = psutil.Process(pid)
    return f"{process.pid}@{process.create_time() - psutil.boot_time():.0f}"


def is_alive(name: str) -> bool:
    try:
        pid = int(name.partition("@")[0])
        return identity(pid) == name and psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except (ValueError, psutil.Error):
        return False


def follow(leader: int) -> None:
    """End this process when the leader ends, however it ends, and leave Ctrl-C to the leader."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        with contextlib.suppress(psutil.Error):
            process = psutil.Process(leader)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.25)
        os._exit(1)

    threading.Thread(target=watch, name=_WATCHER, daemon=True).start()


def kill_tree(pid: int) -> None:
    with contextlib.suppress(psutil.Error):
        root = psutil.Process(pid)
        for process in [root, *root.children(recursive=True)]:
            with contextlib.suppress(psutil.Error):
                process.kill()


def lower_priority() -> None:
    """Let the server answer pages first."""
    if hasattr(os, "nice"):
        os.nice(5)


@contextlib.contextmanager
def loading_for_good() -> Iterator[None]:
    """Keep the garbage collector away from what the block loads, during it and afterwards.

    Importing is a tenth quicker, and a forked job's first collection copies no shared page.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()


def spawns() -> bool:
    """Windows cannot fork, and on macOS it is unsafe. OPFDASH_SPAWN makes Linux do as they do."""
    return sys.platform != "linux" or bool(os.environ.get("OPFDASH_SPAWN"))


def server_context() -> Any:
    """How a server starts processes.

    Forking the server itself would copy other threads' locks and SQLite transactions half done. A
    fork server has no threads, and has already loaded the kernel, so a job starts in milliseconds.
    """
    if spawns():
        return multiprocessing.get_context("spawn")
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["opfdash.runs.preload"])
    return context


def is_only_thread() -> bool:
    """Apart from the one that follows the leader."""
    return all(
        thread.name == _WATCHER or thread is threading.current_thread() for thread in threading.enumerate()
    )


def study_start_method() -> str:
    """Forking takes milliseconds, but is safe only on Linux, and beside no thread that may hold a lock."""
    return "fork" if not spawns() and is_only_thread() else "spawn"


def start_fork_server() -> None:
    """Let it load its libraries now, so that the first job need not wait for that."""
    if server_context().get_start_method() == "forkserver":
        from multiprocessing import forkserver

        forkserver.ensure_running()


def end_fork_server() -> None:
    """It would otherwise finish compiling first. Other children, such as a browser, stay."""
    for child in psutil.Process().children(recursive=True):
        with contextlib.suppress(psutil.Error):
            if "multiprocessing.forkserver" in " ".join(child.cmdline()):
                child.kill()
