"""The command line. Each command imports what it needs, so that mistakes fail fast."""

import argparse
import io
import sys
from collections.abc import Sequence
from pathlib import Path

from commonwatt.config.errors import InputError
from commonwatt.config.version import VERSION

BAD_INPUT = 2
INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # names may be in any script
    options = _parser().parse_args(arguments)
    try:
        options.command(options)
    except InputError as error:
        print(error, file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="commonwatt",
        description="Simulate a renewable energy community.",
        epilog="Start with: commonwatt run street",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {VERSION}")
    commands = parser.add_subparsers(title="commands", required=True, metavar="COMMAND")

    run = commands.add_parser("run", help="run a scenario and save its results")
    run.set_defaults(command=_run)
    run.add_argument("scenario", metavar="SCENARIO", help="a file or a shipped study")
    run.add_argument(
        "--out", type=Path, metavar="DIR", help="default: SCENARIO-results"
    )
    run.add_argument("--variant", metavar="NAME", help="run only this variant")
    run.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a key, as in sharing.rule=none or household.a.pv.kwp=4",
    )
    run.add_argument(
        "--plugin",
        action="append",
        default=[],
        type=Path,
        metavar="FILE.py",
        help="load your own rules or strategies",
    )
    run.add_argument("--window", type=int, metavar="N", help="most intervals in a step")
    run.add_argument("--no-report", action="store_true", help="skip report.html")
    run.add_argument("--xlsx", action="store_true", help="also write results.xlsx")

    studies = commands.add_parser(
        "studies", help="list the shipped studies, or copy one"
    )
    studies.set_defaults(command=_studies)
    studies.add_argument(
        "name", nargs="?", metavar="NAME", help="copy this one to edit"
    )
    studies.add_argument("--out", type=Path, metavar="FILE", help="default: NAME.toml")
    return parser


def _run(options: argparse.Namespace) -> None:
    from commonwatt.config.overrides import parse_settings
    from commonwatt.config.plugins import load_plugin_file
    from commonwatt.config.schema.scenario import load
    from commonwatt.runs import terminal
    from commonwatt.runs.results.folder import check_replaceable

    for file in options.plugin:
        load_plugin_file(file)
    changes = parse_settings(options.set)
    scenario = load(options.scenario, variant=options.variant, changes=changes)
    folder = options.out or Path(f"{Path(options.scenario).stem}-results")
    check_replaceable(folder)

    with terminal.progress_bar(scenario.name) as progress:
        from commonwatt.runs.simulate import compare, run

        simulate = compare if scenario.variants and not options.variant else run
        results = simulate(scenario, window=options.window, progress=progress)
        results.save(folder, report=not options.no_report, workbook=options.xlsx)
    terminal.show(results)
    print(f"Saved in {folder}" + ("" if options.no_report else ": open report.html"))


def _studies(options: argparse.Namespace) -> None:
    from commonwatt.config.shipped import copy_study, describe_studies

    if options.name:
        file = copy_study(options.name, options.out)
        print(f"Wrote {file}. Edit it, then: commonwatt run {file}")
        return
    for name, description in describe_studies().items():
        print(f"{name:<12} {description}")
    print(
        "\nRun one with `commonwatt run NAME`; copy it with `commonwatt studies NAME`."
    )
