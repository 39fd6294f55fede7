import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.skipif(
    sys.platform != "linux", reason="the cache folders are Linux's"
)

KERNEL = """
from commonwatt.environment.compiled import kernel

def scale(x):
    return FACTOR * x

scale.__module__ = "commonwatt.config"
print(kernel(scale)(21))
"""
OWN_CODE = """
import numba

@numba.njit(cache=True)
def own(x):
    return x

own(1)
"""


@pytest.fixture
def run(tmp_path):
    """Runs a script that stands for a package, with a cache folder of its own."""

    def run_script(text, install="package", **variables):
        script = tmp_path / install / "script.py"
        script.parent.mkdir(exist_ok=True)
        if not script.exists() or script.read_text() != text:
            script.write_text(text)
        environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
        environment |= {"XDG_CACHE_HOME": str(tmp_path / "cache"), **variables}
        return subprocess.run(
            [sys.executable, script], env=environment, capture_output=True, text=True
        )

    return run_script


def cached(folder):
    return [file.name.split("-")[0] for file in folder.rglob("*.nbi")]


def test_kernels_are_cached_outside_the_package_and_the_user_s_code_as_before(
    run, tmp_path
):
    first, second = (run("FACTOR = 2" + KERNEL + OWN_CODE) for _ in range(2))

    assert (first.stdout, second.stdout) == ("42\n", "42\n")
    assert first.stderr.startswith("Compiling")
    assert second.stderr == ""
    assert cached(tmp_path / "cache/commonwatt") == ["script.scale"]
    assert cached(tmp_path / "package") == ["script.own"]


def test_numba_s_own_variable_names_another_folder(run, tmp_path):
    run("FACTOR = 2" + KERNEL, NUMBA_CACHE_DIR=str(tmp_path / "chosen"))

    assert cached(tmp_path / "chosen") == ["script.scale"]
    assert not (tmp_path / "cache").exists()


def test_two_installs_do_not_load_each_other_s_code(run):
    assert run("FACTOR = (2,)" + KERNEL.replace("R *", "R[0] *"), "a").stdout == "42\n"
    assert run("FACTOR = (3,)" + KERNEL.replace("R *", "R[0] *"), "b").stdout == "63\n"


def test_an_upgrade_that_changes_only_an_imported_constant_compiles_again(run):
    # The kernel's file is the same both times, so Numba alone cannot see the change.
    script = "import os\nFACTOR = int(os.environ['FACTOR'])" + KERNEL

    assert run(script, FACTOR="2").stdout == "42\n"
    assert run(script, FACTOR="3").stdout == "63\n"
