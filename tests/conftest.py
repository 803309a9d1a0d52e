import os
from pathlib import Path

import pytest

SHARED_CASES = Path(__file__).resolve().parents[2] / "shared" / "cases"


@pytest.fixture(scope="session")
def shared_cases():
    """The reference cases, which are others' data and live beside the checkout."""
    if not SHARED_CASES.is_dir():
        reason = "the reference cases are not in ../shared/cases"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return SHARED_CASES
