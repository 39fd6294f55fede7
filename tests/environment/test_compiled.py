import os
import subprocess
import sys

import pytest

KERNEL = """
from commonwatt.environment.compiled import kernel

def double(x):
    return 2 * x

double.__module__ = "commonwatt.config"
print(kernel(double)(21))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cache folders are Linux's")
def test_code_is_compiled_once_even_where_no_usual_cache_can_be_written(tmp_path):
    # A file in a folder's place stops even root from writing there.
    for name in ("__pycache__", "home"):
        (tmp_path / name).touch()
    (tmp_path / "tmp").mkdir()
    (tmp_path / "script.py").write_text(KERNEL)
    places = {"HOME": "home", "XDG_CACHE_HOME": "home", "TMPDIR": "tmp"}
    environment = os.environ | {key: str(tmp_path / n) for key, n in places.items()}
    environment.pop("NUMBA_CACHE_DIR", None)

    first, second = (
        subprocess.run(
            [sys.executable, "script.py"],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )
        for _ in range(2)
    )

    assert (first.stdout, second.stdout) == ("42\n", "42\n")
    assert first.stderr.startswith("Compiling")
    assert second.stderr == ""
    (folder,) = (tmp_path / "tmp").iterdir()
    assert folder.stat().st_mode & 0o777 == 0o700
