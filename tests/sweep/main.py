"""Prints the table of docs/trust.md. It fails if a wrong answer drew no warning."""
import argparse
import contextlib
import json
import sys
import tempfile
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))
import trials  # noqa: E402
from daemons import Daemon  # noqa: E402

COUNTS = {"silent": "wrong, with no warning", "understated": "off by 1%, and not major",
          "false_alarm": "false alarms", "underestimated": "estimate under half the error",
          "chose_badly": "other scheme 3 times better", "lost": "other build 3 times better"}


def parse():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--family", action="append", help="only the jobs of this one")
    parser.add_argument("--against", metavar="CFMD", help="another build, to compare errors with")
    parser.add_argument("--solid", type=float, default=0.15, help="the share that is 3-D")
    parser.add_argument("--list", action="store_true", help="print each job that is counted")
    parser.add_argument("--save", type=int, metavar="SEED", help="write that job here, and stop")
    return parser.parse_args()


def save(seed, solid_share):
    _, job, files = trials.draw_job(seed, solid_share)
    Path("job.json").write_text(json.dumps(job, indent=1))
    for name, values in files.items():
        np.save(name, values)


def start(cleanup, program=None):
    daemon = Daemon(cleanup.enter_context(tempfile.TemporaryDirectory()))
    daemon.command[0] = program or daemon.command[0]
    cleanup.callback(daemon.start().stop)
    return daemon


def print_table(found, counts):
    print("| family | jobs | at order 2 | median error | with an estimate |",
          " | ".join(COUNTS[name] for name in counts), "|\n|" + " --- |" * (5 + len(counts)))
    for family in [*dict.fromkeys(trial.family for trial in found), "all"]:
        own = [trial for trial in found if family in (trial.family, "all")]
        cells = [family.replace("_", " "), len(own), sum(trial.order == 2 for trial in own),
                 f"{np.median([trial.error for trial in own]):.0e}",
                 sum(trial.estimate is not None for trial in own),
                 *(sum(getattr(trial, name) for trial in own) for name in counts)]
        print("|", " | ".join(map(str, cells)), "|")


def main():
    options = parse()
    if options.save is not None:
        return save(options.save, options.solid)
    counts = [name for name in COUNTS if options.against or name != "lost"]
    found, refused = [], 0
    with contextlib.ExitStack() as cleanup:
        daemon, other = start(cleanup), options.against and start(cleanup, options.against)
        for seed in range(options.first, options.first + options.jobs):
            family = trials.FAMILIES[seed % len(trials.FAMILIES)].__name__
            if options.family and family not in options.family:
                continue
            try:
                found.append(trials.run(daemon, seed, other, options.solid))
            except AssertionError as refusal:
                refused += 1
                print(f"{seed} {family}: {refusal}", flush=True)
                continue
            marks = [name for name in counts if getattr(found[-1], name)]
            if options.list and marks:
                print(*marks, *(f"{key}={value:.1e}" if isinstance(value, float) else
                                f"{key}={value}" for key, value in vars(found[-1]).items()
                                if value is not None), flush=True)
    print_table(found, counts)
    return bool(refused or any(trial.silent for trial in found))


if __name__ == "__main__":
    sys.exit(main())
