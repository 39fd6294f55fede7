import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of real public files, which may not be shipped with the project."""
    folder = os.environ.get("COMMONWATT_TEST_DATA")
    if not folder:
        pytest.skip("COMMONWATT_TEST_DATA does not name the folder of real files")
    return Path(folder)
