import pytest

from opfdash import InputError
from opfdash.runs.queueing import MOST_JOBS, MOST_JOBS_EACH, Job, Queue, lane_of
from opfdash.runs.records import RunRequest
from opfdash.solvers.settings import Settings


def filled(names, lane="run"):
    queue = Queue({"run": 1, "paced": 2})
    for name in names:
        queue.add(Job(name, owner=name.partition(" ")[0], lane=lane, deadline=0, target=print))
    return queue


def test_owners_take_turns_and_the_places_shown_come_true():
    queue = filled(["ann 1", "ann 2", "ann 3", "bob 1", "cy 1", "bob 2"])
    promised, served = [job.run_id for job in queue.waiting("run")], []
    while job := queue.take():
        assert queue.take() is None  # the lane is full
        served.append(job.run_id)
        queue.remove(job)
    assert served == promised == ["ann 1", "bob 1", "cy 1", "ann 2", "bob 2", "ann 3"]


def test_lanes_do_not_block_each_other():
    queue = filled(["ann 1", "ann 2", "ann 3"], "paced")
    queue.add(Job("bob 1", "bob", "run", 0, print))
    assert {job.run_id for job in iter(queue.take, None)} == {"ann 1", "ann 2", "bob 1"}


def test_the_queue_is_bounded():
    with pytest.raises(InputError, match="unfinished runs"):
        filled([f"ann {n}" for n in range(MOST_JOBS_EACH + 1)])
    with pytest.raises(InputError, match="queue is full"):
        filled([f"{n} 1" for n in range(MOST_JOBS + 1)])


def test_only_light_paced_runs_use_the_wide_lane(ieee30):
    request = RunRequest(scenario=ieee30, weights={"loss_mw": 1}, pace="watch")
    heavy = request.replace(settings=Settings(iterations=5000))
    assert [lane_of(each) for each in (request, heavy, request.replace(pace="full"))] == [
        "paced",
        "run",
        "run",
    ]


def test_on_a_shared_server_one_owner_cannot_fill_a_lane():
    queue = filled(["ann 1", "ann 2"], "paced")
    queue.shared = True
    assert [job.run_id for job in iter(queue.take, None)] == ["ann 1"]
    queue.add(Job("bob 1", "bob", "paced", 0, print))
    assert queue.take().run_id == "bob 1"
