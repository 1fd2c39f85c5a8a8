import numpy as np
import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True)
def _as_in_a_task():
    with threadpool_limits(1), np.errstate(all="ignore"):
        yield
