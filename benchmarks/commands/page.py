"""Print the tables of docs/performance.md, as Markdown. It takes about five minutes, on a quiet machine.

    python -m benchmarks.commands.page --data DIR --plot docs/profile.png
    python -m benchmarks.commands.page jobs scale

Each part is a command of its own, which has further options.
"""

import argparse
import shlex
import subprocess
import sys
import time
from collections.abc import Sequence


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("parts", nargs="*", help="compare, jobs, repeated, scale, factor, verdicts")
    parser.add_argument("--data", metavar="DIR", help="the folder of public collections")
    parser.add_argument("--plot", metavar="FILE", help="draw the performance profile in this file")
    parser.add_argument(
        "--factor", metavar="PROGRAM", help="factor_benchmark; without it, that part is left out"
    )
    args = parser.parse_args(argv)
    given = {"--data": args.data, "--plot": args.plot}
    parts = {
        "compare": [word for option, value in given.items() if value for word in (option, value)],
        "jobs": [],
        "repeated": [],
        "scale": [],
        **({"factor": [args.factor]} if args.factor else {}),
        "verdicts": ["--count", "100", "--seed", "9000"],  # last, since no time in it matters
    }
    for name in set(args.parts) - set(parts):
        parser.error("factor needs --factor PROGRAM" if name == "factor" else f"there is no part {name!r}")

    failed = False
    for name in args.parts or parts:
        command, began = ["-m", f"benchmarks.commands.{name}", *parts[name]], time.perf_counter()
        print(f"\n```sh\npython {shlex.join(command)}\n```\n", flush=True)
        failed |= subprocess.run([sys.executable, *command], check=False).returncode != 0
        print(f"{name} took {time.perf_counter() - began:.0f} s", file=sys.stderr)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
