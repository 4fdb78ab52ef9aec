import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OMP_NUM_THREADS", "1")  # the test workers already fill the cores

settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=30,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder that holds physionet2016, circor2022 and ephnogram."""
    if not os.environ.get("HSML_DATA"):
        pytest.skip("set HSML_DATA to test on real recordings")
    return Path(os.environ["HSML_DATA"])
