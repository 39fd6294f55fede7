"""A second run destroys no work, and says so before it starts."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import commonwatt
from commonwatt.cli import main
from commonwatt.runs.model import Community
from commonwatt.runs.results.staging import staging

HOMES = """
[[household]]
name = "a"
load.kwh = 1
pv.kwh = 3

[[household]]
name = "b"
load.kwh = 1
"""
VARIANTS = "[variants.cheap]\n[variants.dear]\ntariff.buy = 0.5\n"
COMMANDS = [["run"], ["share"], ["sweep", "--grid", "seed=1,2", "--workers", "1"]]
each_command = pytest.mark.parametrize("command", COMMANDS, ids=lambda c: c[0])
posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX's modes")


@pytest.fixture(autouse=True)
def _work_in_an_empty_folder(tmp_path, monkeypatch):
    (tmp_path / "work").mkdir()
    monkeypatch.chdir(tmp_path / "work")


def save(file, *options, command=("run",)):
    return main([*command, str(file), "--out", "out", "--no-report", *options])


def files():
    return {p: p.read_bytes() for p in Path().rglob("*") if p.is_file()}


@pytest.fixture
def refusal(capsys, monkeypatch):
    """Runs a command that must take no step and change no file, and gives its error."""

    def refuse(*arguments, **options):
        before = files()
        with monkeypatch.context() as patch:
            patch.setattr(Community, "step", lambda _: pytest.fail("The run started."))
            assert save(*arguments, **options) == 2
        assert files() == before
        return capsys.readouterr().err

    return refuse


@pytest.mark.parametrize("name", ["members.csv", "results.xlsx", "statements/a.html"])
def test_an_edited_file_is_kept_even_with_its_old_size_and_time(
    scenario_file, refusal, name
):
    file, edited = scenario_file(HOMES), Path("out", name)
    assert main(["run", str(file), "--out", "out", "--xlsx"]) == 0
    written = edited.stat()
    edited.write_bytes(b"#" + edited.read_bytes()[1:])
    os.utime(edited, ns=(written.st_atime_ns, written.st_mtime_ns))

    assert f'out: holds "{name}", which has changed since' in refusal(file)

    edited.rename("mine")
    assert save(file) == 0


@each_command
def test_every_command_keeps_edits_and_another_scenario_s_results(
    scenario_file, refusal, tmp_path, command
):
    for folder in "ab":
        (tmp_path / folder).mkdir()
    first, other = (scenario_file(HOMES, name=f"{f}/scenario.toml") for f in "ab")
    command = [*command, "--restart"] if command[0] == "sweep" else command
    assert save(first, command=command) == 0

    assert "the results of another scenario" in refusal(other, command=command)

    next(Path("out").glob("members.*")).write_text("mine")
    assert "has changed since" in refusal(first, command=command)


def test_save_in_python_keeps_them_too(scenario_file):
    first, other = (
        commonwatt.run(commonwatt.load(scenario_file(HOMES, name=name)))
        for name in ("a.toml", "b.toml")
    )
    first.save("out", report=False)

    with pytest.raises(commonwatt.InputError, match="another scenario"):
        other.save("out")
    Path("out/years.csv").write_text("mine")
    with pytest.raises(commonwatt.InputError, match="has changed since"):
        first.save("out")


def test_an_edited_or_moved_scenario_replaces_its_own_results(
    scenario_file, tmp_path, monkeypatch
):
    Path("project").mkdir()
    file = scenario_file(HOMES, name="work/project/street.toml")
    monkeypatch.chdir("project")
    assert save(file) == 0
    file.write_text(file.read_text().replace('"b"', '"renamed"'))
    monkeypatch.chdir(tmp_path)
    monkeypatch.chdir(file.parent.rename(tmp_path / "moved"))

    assert save("street.toml", "--set", "seed=1") == 0
    assert "renamed" in Path("out/members.csv").read_text()


def test_a_study_s_copy_replaces_the_study_s_results_but_not_the_reverse(refusal):
    short = ("--set", "time.steps=2")
    assert save("street", *short) == main(["studies", "street"]) == 0

    assert save("street.toml", *short) == 0
    assert "another scenario" in refusal("street", *short)


@pytest.mark.parametrize("damage", ["{", "[]", '{"sha256": null}'])
def test_a_damaged_manifest_loses_nothing(scenario_file, refusal, damage):
    file = scenario_file(HOMES)
    save(file)
    Path("out/.commonwatt").write_text(damage)

    assert "without checksums" in refusal(file)


@pytest.mark.parametrize("earlier", [[], ["--variant", "cheap"]])
def test_one_variant_does_not_replace_another(scenario_file, refusal, earlier):
    file = scenario_file(HOMES + VARIANTS)
    assert save(file, *earlier) == 0

    assert "other variants (cheap)" in refusal(file, "--variant", "dear")
    assert save(file, *earlier) == save(file) == 0


def test_the_sizes_for_one_variant_do_not_replace_another_s(scenario_file, refusal):
    home = '[[household]]\nname = "a"\nload.kwh = 1\n'
    home += "pv = { kwp = 1, cost_per_kwp = 900 }\n[sizing.pv.a]\nmax_kwp = 1\n"
    file = scenario_file(home + VARIANTS + '[site]\nclimate = "lisbon"\n')
    file.write_text(file.read_text().replace("steps = 2", "years = 1"))
    file.write_text(file.read_text().replace("06-01T10", "01-01T00"))
    assert save(file, "--variant", "cheap", command=["size"]) == 0

    assert "other variants" in refusal(file, "--variant", "dear", command=["size"])


def test_a_folder_without_checksums_is_kept_and_still_opens(scenario_file, refusal):
    shutil.copytree(Path(__file__).parents[1] / "stored/sweep-1", "out")

    said = refusal(scenario_file(HOMES), "--restart", command=COMMANDS[2])

    assert "cannot tell whether you have edited them" in said
    assert len(commonwatt.load_sweep("out").runs) == 2


def test_a_file_that_is_saved_during_the_run_is_kept(scenario_file, monkeypatch):
    file = scenario_file(HOMES)
    save(file)

    def edit(*arguments, **options):
        Path("out/members.csv").write_text("mine")

    monkeypatch.setattr("pandas.DataFrame.to_parquet", edit)

    assert save(file) == 2
    assert Path("out/members.csv").read_text() == "mine"
    assert Path("out-2/members.csv").read_text().startswith("member,kind")


@pytest.mark.parametrize("owner", ["~$members.csv", ".~lock.members.csv#"])
def test_a_file_that_a_spreadsheet_has_open_stops_the_run_before_it_starts(
    scenario_file, refusal, owner
):
    file = scenario_file(HOMES)
    save(file)
    Path("out", owner).touch()

    assert '"members.csv", which is open in a spreadsheet' in refusal(file)


def test_so_does_a_file_that_windows_has_locked(scenario_file, refusal, monkeypatch):
    file, opened = scenario_file(HOMES), Path.open
    save(file)

    def locked(path, mode="r", *more, **options):
        if path.name == "years.csv" and mode not in ("r", "rb"):
            raise PermissionError(13, "Permission denied")
        return opened(path, mode, *more, **options)

    monkeypatch.setattr(Path, "open", locked)

    assert '"years.csv", which another program has open' in refusal(file)


def test_results_are_kept_beside_a_folder_that_windows_will_not_rename(
    scenario_file, monkeypatch, capsys
):
    file, rename = scenario_file(HOMES), Path.rename
    save(file)
    before = files()

    def refuse(path, target):
        if path.name == "out":
            raise PermissionError(13, "Access is denied")
        return rename(path, target)

    monkeypatch.setattr(Path, "rename", refuse)

    assert save(file, "--set", "tariff.buy=0.5") == 2
    assert 'The new results are in "out-2"' in capsys.readouterr().err
    assert before.items() < files().items()
    assert Path("out-2/summary.json").exists()


def test_a_variant_with_the_name_of_a_windows_device_gets_another_folder(scenario_file):
    save(scenario_file(HOMES + "[variants.con]\n[variants.pro]\n"))

    assert {p.name for p in Path("out").iterdir() if p.is_dir()} == {"_con", "pro"}


@posix_only
@each_command
def test_private_folders_and_files_stay_private(scenario_file, command):
    file = scenario_file(HOMES)
    Path("out").mkdir(mode=0o700)
    save(file, command=command)
    table = next(Path("out").glob("members.*"))
    table.chmod(0o600)

    assert save(file, command=command) == 0
    assert [p.stat().st_mode & 0o777 for p in (Path("out"), table)] == [0o700, 0o600]


def test_a_file_that_was_made_read_only_is_kept(scenario_file, refusal):
    file = scenario_file(HOMES)
    save(file)
    Path("out/members.csv").chmod(0o400)

    assert '"members.csv", which is read-only' in refusal(file)


def die_while_saving(*, after_moving_the_old):
    script = f"""
import os
from pathlib import Path
from commonwatt.runs.results.staging import staging
with staging(Path("out").resolve()) as new:
    (new / "members.csv").write_text("half")
    if {after_moving_the_old}:
        Path("out").rename(new.with_name("old"))
    os._exit(9)
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 9
    assert len([*Path().glob(".commonwatt-*")]) == 1


def test_what_a_killed_run_left_is_cleared_but_not_a_running_one_s(scenario_file):
    die_while_saving(after_moving_the_old=False)
    Path(".commonwatt-earlier/new").mkdir(parents=True)
    Path(".commonwatt-notes").mkdir()
    Path(".commonwatt-notes/mine.txt").touch()

    with staging(Path("other").resolve()) as running:
        assert save(scenario_file(HOMES)) == 0

        left = {path.name for path in Path().iterdir()}
        assert left == {"out", ".commonwatt-notes", running.parent.name}


def test_results_that_a_killed_run_had_moved_aside_come_back(scenario_file):
    save(scenario_file(HOMES))
    before = files()
    die_while_saving(after_moving_the_old=True)

    assert save(scenario_file(HOMES, name="other.toml")) == 2
    assert files() == before
