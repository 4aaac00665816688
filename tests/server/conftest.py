from contextlib import ExitStack

import pytest

from benchmarks.client import Client
from benchmarks.server import Server


@pytest.fixture
def serve(tmp_path):
    """Starts servers on one data directory, each with a client."""
    with ExitStack() as stack:

        def start(*flags, data_dir=tmp_path / "data", **options):
            server = stack.enter_context(Server(data_dir, *flags, **options))
            client = Client(server.url)
            stack.callback(client.http.close)
            client.wait_until_ready()
            return server, client

        yield start
