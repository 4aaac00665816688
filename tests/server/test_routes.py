"""The addresses that release 1 offered, on a data directory that it wrote."""

import shutil
from pathlib import Path

from benchmarks.client import Client
from benchmarks.server import Server

PAGES = (
    "",
    "compare",
    "siting",
    "hosting",
    "trade-offs",
    "risk",
    "outages",
    "paper",
    "runs",
    "?scenario=ieee30&case=5",
)
FORMAT_1 = Path(__file__).parents[1] / "data" / "format-1" / "data-dir"


def test_every_address_opens_and_every_stored_run_is_drawn_and_exported(tmp_path):
    with Server(shutil.copytree(FORMAT_1, tmp_path / "data")) as server:
        client = Client(server.url)
        client.wait_until_ready()
        assert client.get("/healthz").text == "ok"
        for address in (*PAGES, *(f"learn/{n}" for n in range(1, 7))):
            client.open(f"/{address}")
            assert "cannot be opened" not in client.text("page")
        for folder in (FORMAT_1 / "runs").iterdir():
            saved = client.saved(folder.name)
            client.open(f"/runs/{folder.name}")
            endings = ["json", "csv", "xlsx", "html"]
            if saved["run"]["kind"] == "run":
                endings += ["m", "pandapower.json"]
                client.fire("explore-tick.data")
                assert "Done" in client.text("status")
            else:
                client.fire("study-tick.data")
                assert saved["result"]["report"]["summary"] in client.text("study-summary")
            assert all(client.get(f"/runs/{folder.name}/export/{ending}").content for ending in endings)
        assert server.log() == ""
