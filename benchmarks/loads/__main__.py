"""The command line of the fit and its report."""

import argparse
from pathlib import Path

from . import __doc__ as description
from .fit import fit
from .report import report

parser = argparse.ArgumentParser(
    "python -m benchmarks.loads",
    description=description,
    formatter_class=argparse.RawDescriptionHelpFormatter,
)
parser.add_argument("task", choices=["fit", "report"])
parser.add_argument("folder", type=Path)
options = parser.parse_args()
{"fit": fit, "report": report}[options.task](options.folder)
