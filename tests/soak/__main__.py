"""Play many days on all cores, print those that break a rule, and keep their files."""

import argparse
import re
import sys
from collections import Counter
from pathlib import Path

from joblib import Parallel, delayed

from .play import draw, play


def seed_range(text: str) -> range:
    """Read "A:B" as the seeds from A up to but not including B, and "A" as that one."""
    match = re.fullmatch(r"(\d+)(?::(\d+))?", text)
    seeds = range(int(match[1]), int(match[2] or int(match[1]) + 1)) if match else None
    if not seeds:
        raise argparse.ArgumentTypeError(f"expected A, or A:B with A below B, got {text!r}")
    return seeds


def main(arguments: list[str]) -> int:
    """Return 1 if any day broke a rule."""
    parser = argparse.ArgumentParser(prog="soak", description=__doc__)
    parser.add_argument("--seeds", type=seed_range, nargs="+", default=[range(300)], metavar="A:B")
    parser.add_argument("--out", type=Path, default=Path("runs/soak"), help="for failing days")
    parser.add_argument("--jobs", type=int, default=-1, help="how many days to play at once")
    options = parser.parse_args(arguments)
    days = [draw(seed) for seeds in options.seeds for seed in seeds]
    broken, failed = Counter[str](), 0
    for outcome in Parallel(options.jobs, return_as="generator")(map(delayed(play), days)):
        if outcome.breaches:
            failed += 1
            broken.update(breach.rule for breach in outcome.breaches)
            print(f"{outcome.describe()}\n  {outcome.day.save(options.out)}", flush=True)
    counts = "".join(f"; {rule}: {count}" for rule, count in broken.most_common())
    print(f"{len(days) - failed} of {len(days)} days hold{counts}")
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
