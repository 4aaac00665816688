import base64
import json
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest

from benchmarks.client import Client
from opfdash import InputError
from opfdash.runs.networks import Networks
from opfdash.runs.quota import MEGABYTE, RESERVE_BYTES, Quota
from opfdash.runs.series_files import UploadedSeries
from opfdash.runs.store import Store
from opfdash.web.server.config import Config

EXAMPLES = Path(__file__).parents[2] / "examples"
REFUSAL = "this server allows 1 MB"


def finish_run(client):
    client.open("/?scenario=ieee30")
    client.props["pace"]["value"] = "full"
    run = client.wait_until_ended(client.start()[0])
    assert run["run"]["status"] == "done"
    return run


def upload(client, page, field, name, content):
    client.open(page)
    client.props[field]["filename"] = name
    return json.dumps(client.fire(f"{field}.contents", "data:;base64," + base64.b64encode(content).decode()))


def test_an_owner_over_the_quota_adds_nothing_and_loses_nothing(serve):
    server, ann = serve("--shared", env={"OPFDASH_QUOTA_MB": "1"})
    small, large = finish_run(ann), finish_run(ann)
    (server.data_dir / "runs" / large["run"]["id"] / "tasks.jsonl").write_bytes(b"\n" * MEGABYTE)
    with pytest.raises(RuntimeError, match=REFUSAL):
        finish_run(ann)
    assert REFUSAL in upload(ann, "/runs", "run-upload", "run.json", json.dumps(small).encode())
    assert REFUSAL in upload(ann, "/", "network-upload", "valley.m", (EXAMPLES / "valley.m").read_bytes())
    series = (EXAMPLES / "invented-year.csv").read_bytes()
    assert REFUSAL in upload(ann, "/year", "series-upload", "year.csv", series)
    assert [ann.saved(run["run"]["id"]) for run in (small, large)] == [small, large]

    bob = Client(server.url)
    finish_run(bob)
    bob.http.close()
    ann.open("/runs")
    ann.props["runs"]["selectedRows"] = [{"id": large["run"]["id"]}]
    ann.fire("delete.submit_n_clicks")
    finish_run(ann)


def test_uploads_count_for_their_owner(tmp_path, ieee30):
    networks, series = Networks(tmp_path), UploadedSeries(tmp_path)
    quota = Quota(1, Store(tmp_path), str, (networks, series))
    networks.add(ieee30, "ann")
    series.add((EXAMPLES / "invented-year.csv").read_bytes(), "year.csv", "ann", None, "auto")
    everything = sum(path.stat().st_size for path in tmp_path.glob("*/*"))
    assert (quota.used_bytes("ann"), quota.used_bytes("bob")) == (everything, 0)


def test_a_new_owner_cannot_take_the_last_of_a_shared_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=RESERVE_BYTES - 1))
    with pytest.raises(InputError, match="nearly full"):
        Quota(1, Store(tmp_path), str, ()).require_room("new")
    Quota(None, Store(tmp_path), str, ()).require_room("the only user")


@pytest.mark.parametrize("text", ["0", "-5", "2 GB"])
def test_a_quota_that_is_no_size_is_refused(monkeypatch, text):
    monkeypatch.setenv("OPFDASH_QUOTA_MB", text)
    with pytest.raises(InputError, match="OPFDASH_QUOTA_MB"):
        Config()
