import signal

import pytest
from threadpoolctl import threadpool_limits

from sklearn_qccm._common.tuning import tuned


@pytest.fixture(autouse=True, scope="session")
def one_blas_thread():
    """The matrices here are small, and BLAS threads only wait for each other."""
    with threadpool_limits(1):
        yield


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_works():
    """A shell starts background jobs with Ctrl-C ignored, and tests that press it would hang."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture
def search_alone():
    """The heuristics nearly always find the optimum, which would hide a wrong prune."""
    with tuned(heuristics=False):
        yield


@pytest.fixture(params=["with heuristics", "search alone"])
def heuristics(request):
    if request.param == "search alone":
        request.getfixturevalue("search_alone")
