import pytest

from benchmarks.load import Usage, classroom, warm
from benchmarks.server import wait_for
from opfdash.runs.processes import spawns


@pytest.mark.skipif(spawns(), reason="spawned workers stay, as test_platforms.py checks")
def test_a_small_classroom_gets_every_result_and_leaves_nothing_behind(serve):
    server, client = serve("--shared")
    client.http.close()
    warm(server)
    # The server, its two helpers, and the side processes of the check and of the bound.
    wait_for(lambda: len(server.family()) == 5, "the first job to end")
    before = Usage.of(server)
    found = classroom(server.url, clients=6, runs=3, planners=1)
    assert found.right == 18
    assert found.years_right == found.years > 0

    def settled():
        now = Usage.of(server)
        return now.processes == before.processes and now.descriptors <= before.descriptors

    assert wait_for(settled, "processes and descriptors to return to their baseline")
    assert server.log() == ""
