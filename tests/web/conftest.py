"""One server for all tests of the page."""

import pytest

from tests.web.support import Client, running_server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with running_server(tmp_path_factory.mktemp("server")) as started:
        yield started


@pytest.fixture
def client(server):
    with Client(server) as session:
        yield session
