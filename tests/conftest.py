import gc
import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")
gc.set_threshold(50_000)  # circuits are many small objects, which the collector would walk again and again


@pytest.fixture(scope="session", autouse=True)
def one_cache_for_the_run(tmp_path_factory):
    """Controllers that start on the same site prove and compile it once, and not in the user's cache."""
    base = tmp_path_factory.getbasetemp()
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv(
            "XDG_CACHE_HOME", str((base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "cache")
        )
        yield


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """With BLOCKPOST_NO_SKIP set, as in CI, a missing outside tool is a failure."""
    report = yield
    if report.skipped and os.environ.get("BLOCKPOST_NO_SKIP"):
        report.outcome = "failed"
    return report
