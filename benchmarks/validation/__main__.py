"""Run a study and its experiments, and rewrite the tables in its page under docs/."""

import argparse
from importlib import import_module
from pathlib import Path

from .page import rewrite_page
from .study import Trial
from .tables import quick_passages, slow_passages


def main() -> None:
    names = sorted(path.stem for path in Path(__file__).parent.glob("*.csv"))
    parser = argparse.ArgumentParser("python -m benchmarks.validation", None, __doc__)
    parser.add_argument("study", choices=names)
    name = parser.parse_args().study

    trial = Trial(import_module(f".{name}", __package__).STUDY)
    passages = quick_passages(trial) | slow_passages(trial)
    rewrite_page(name, passages)
    print(passages["score"])


if __name__ == "__main__":
    main()
