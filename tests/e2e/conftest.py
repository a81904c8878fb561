import pytest
from harness import s3_server, serve


@pytest.fixture(scope="session")
def server():
    """One server with default settings, for tests that leave it as they found it."""
    with serve() as running:
        yield running


@pytest.fixture(scope="session")
def s3():
    with s3_server() as running:
        yield running
