"""A lecture hall presses Run together: python -m benchmarks.load [--clients 100] [--runs 5]

Starts its own server on loopback, and stops by itself. Each client follows its runs as a browser
does, asking for frames and polling the background callback, while one more keeps loading pages
and the planners run one year study after another.
"""

import argparse
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import requests

from benchmarks.client import Client
from benchmarks.server import Server

_SCENARIOS = ("ieee30", "ieee30-mod1", "ieee30-mod2")
_YEAR_SCENARIO = "ieee30-mod1"
_MOST_SECONDS = 900


@dataclass(frozen=True)
class Usage:
    processes: int
    descriptors: int
    megabytes: float

    @classmethod
    def of(cls, server: Server) -> "Usage":
        family = server.family()
        memory = sum(process.memory_full_info().pss for process in family) / 2**20
        # Leaves out what belongs to connections and request threads, which come and go.
        root = family[0]
        transient = len(root.net_connections()) + sum("cache.db" in f.path for f in root.open_files())
        return cls(len(family), sum(process.num_fds() for process in family) - transient, round(memory))


@dataclass(frozen=True)
class Outcome:
    right: int
    years: int
    years_right: int
    seconds: float
    callback_seconds: list[float]
    page_seconds: list[float]


def _student(client: Client, number: int, runs: int, pace: str, deadline: float) -> int:
    scenario, right = _SCENARIOS[number % len(_SCENARIOS)], 0
    client.open(f"/?scenario={scenario}")
    client.props["pace"]["value"] = pace
    for run in range(runs):
        seed = 1000 * number + run
        client.fill("explore", seed=str(seed))
        run_id, handles = client.start()
        answer, polled = None, time.monotonic()
        while time.monotonic() < deadline:
            client.fire("explore-tick.data", time.time())
            frame = client.props["explore-frame"]["data"]
            if not frame["again"] or time.monotonic() - polled > 1:
                answer, polled = answer or client.answer(run_id, handles), time.monotonic()
            if answer and not frame["signature"]:
                break
            time.sleep(frame["wait"] / 1000)
        saved = client.saved(run_id)
        result = saved["result"]["results"][0] if saved["run"]["status"] == "done" else {}
        right += (answer, result.get("scenario"), result.get("seed")) == (run_id, scenario, seed)
    return right


def _year(client: Client, deadline: float) -> str | None:
    """Follow a year study on its page, and return its summary if it finishes."""
    client.open("/year")
    client.fill("study", scenario=_YEAR_SCENARIO)
    run_id, handles = client.start("study-start")
    while not client.answer(run_id, handles) and time.monotonic() < deadline:
        client.fire("study-tick.data", time.time())
        time.sleep(1)
    saved = client.saved(run_id)
    return str(saved["result"]["report"]["summary"]) if saved["run"]["status"] == "done" else None


def classroom(url: str, clients: int, runs: int, pace: str = "full", planners: int = 0) -> Outcome:
    """A year study is right if it says what the same study says on the idle server."""
    planning = [Client(url) for _ in range(planners)]
    expected = _year(planning[0], time.monotonic() + _MOST_SECONDS) if planning else None
    students, visitor = [Client(url) for _ in range(clients)], Client(url)
    started, over, pages = time.monotonic(), threading.Event(), []

    def visit() -> None:
        while not over.is_set():
            for path in ("/", "/runs", "/siting"):
                began = time.perf_counter()
                for request in ("/", "/_dash-layout", "/_dash-dependencies"):
                    visitor.get(request)
                visitor.open(path)
                pages.append(time.perf_counter() - began)
                over.wait(0.3)

    def plan(planner: Client) -> list[str | None]:
        summaries = [_year(planner, deadline)]
        while not over.is_set():
            summaries.append(_year(planner, deadline))
        return summaries

    deadline = started + _MOST_SECONDS
    with ThreadPoolExecutor(clients + planners + 1) as pool:
        visits, plans = pool.submit(visit), [pool.submit(plan, planner) for planner in planning]
        try:
            right = sum(pool.map(lambda n: _student(students[n], n, runs, pace, deadline), range(clients)))
        finally:
            over.set()
        seconds = time.monotonic() - started
        visits.result()
        years = [summary for each in plans for summary in each.result()]
    for client in (*students, *planning, visitor):
        client.http.close()
    years_right = years.count(expected) if expected else 0
    callbacks = [each for student in students for each in student.seconds]
    return Outcome(right, len(years), years_right, seconds, callbacks, pages)


def settle(server: Server) -> Usage:
    """Usage once it has stopped changing."""
    usage = Usage.of(server)
    for _ in range(60):
        time.sleep(0.5)
        usage, before = Usage.of(server), usage
        if usage == before:
            break
    return usage


def warm(server: Server) -> None:
    """One run from start to finish, so that the independent checker's process is up."""
    with requests.Session() as session:
        client = Client(server.url, session)
        client.wait_until_ready()
        _student(client, 0, 1, "full", time.monotonic() + _MOST_SECONDS)
        while client.props["explore-frame"]["data"]["again"]:
            time.sleep(0.1)
            client.fire("explore-tick.data", time.time())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--clients", type=int, default=100, choices=range(1, 201), metavar="1..200")
    parser.add_argument("--runs", type=int, default=5, choices=range(1, 21), metavar="1..20")
    parser.add_argument("--planners", type=int, default=2, choices=range(5), metavar="0..4")
    parser.add_argument("--pace", default="full", choices=("full", "watch"))
    parser.add_argument("--rounds", type=int, default=3, choices=range(1, 6), metavar="1..5")
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder, "data"), "--shared") as server:
        warm(server)
        print(f"Before: {settle(server)}")
        for _ in range(given.rounds):
            found = classroom(server.url, given.clients, given.runs, given.pace, given.planners)
            print(f"{found.right} of {given.clients * given.runs} results right, in {found.seconds:.0f} s")
            print(f"  Year studies beside them: {found.years_right} of {found.years} right")
            for name, seconds in (("Pages", found.page_seconds), ("Callbacks", found.callback_seconds)):
                median, high = np.percentile(seconds, [50, 95])
                print(f"  {name}: {len(seconds)}, median {median:.3f} s, 95th percentile {high:.3f} s")
            print(f"After: {settle(server)}")
        print(f"Server log: {server.log() or 'empty'}")


if __name__ == "__main__":
    main()
