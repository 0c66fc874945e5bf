import os

import matplotlib
import pytest
from hypothesis import HealthCheck, settings

from validation import real_rates

matplotlib.use("Agg")
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=25, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of other people's data. Without it a test is skipped, except in CI."""
    if not real_rates.available():
        (pytest.fail if os.environ.get("KINPMF_REQUIRE_SHARED") else pytest.skip)(
            "needs the reference data in ../shared"
        )
    return real_rates.SHARED
