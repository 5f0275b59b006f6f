import pytest


@pytest.fixture
def within(request):
    """Asserts that an error is under its limit, and prints it for `pytest -s`."""

    def check(error, limit, what=""):
        print(f"\n{request.node.name} {what}: {error:.2g}", end="")
        assert error < limit

    return check
