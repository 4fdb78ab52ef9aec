"""Print the parts that are named, or all of them. Wall times need an idle machine."""

import argparse

from benchmarks.common import print_table

from . import commands, in_process

PARTS = {
    "passes": in_process.passes,
    "cache": in_process.cache,
    "cores": in_process.cores,
    "start": commands.start,
    "hour": commands.hour,
    "evaluate": commands.evaluate,
}

parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
parser.add_argument("parts", nargs="*", help=", ".join(PARTS))
chosen = parser.parse_args().parts or PARTS
if unknown := set(chosen) - PARTS.keys():
    parser.error(f"no such part: {', '.join(unknown)}")
for part in chosen:
    print_table(PARTS[part](), 2)
