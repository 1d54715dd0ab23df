"""Time normsol beside general solvers and specialists, and check every answer independently.

    python -m benchmarks.commands.compare               # the generated families
    python -m benchmarks.commands.compare --data DIR    # and the public collections: about 3 minutes
    python -m benchmarks.commands.compare netlib --data DIR --peers ""    # correctness alone

A time covers set-up and solve from Python, and is the least of several if they are short. The speed-up is
over whichever peer is fastest and right on that problem. Where none is within the limit, the limit stands
for its time, and the speed-up is "at least" so much. DIR holds any of netlib/, kennington/ and
infeasible/ (.mps, .mps.gz), maros/ (.mat) and pglib/ (.m, .m.gz).
"""

import argparse
import json
import sys
from collections.abc import Iterator, Sequence
from dataclasses import asdict
from fnmatch import fnmatch
from pathlib import Path

import numpy as np

from benchmarks.peers import race
from benchmarks.peers.contenders import Normsol
from benchmarks.peers.specialists import PEERS
from benchmarks.peers.summary import loss_table, plot_profile, speed_table
from benchmarks.problems.families import GENERATED
from benchmarks.problems.instance import Instance
from benchmarks.problems.public_sets import COLLECTIONS
from benchmarks.report import duration, machine, releases


def _arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("families", nargs="*", help=", ".join([*GENERATED, *COLLECTIONS]))
    parser.add_argument("--data", type=Path, metavar="DIR", help="the folder of public collections")
    parser.add_argument("--only", default="*", metavar="PATTERN", help="problem names, such as 'pilot*'")
    parser.add_argument("--peers", help=f"some of {','.join(PEERS)}; by default, all that are installed")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--limit", type=float, default=1.5, help="seconds for a peer's solve (default 1.5)")
    parser.add_argument("--no-race", dest="racing", action="store_false", help="let outrun peers finish")
    parser.add_argument("--json", type=Path, help="write every result to this file")
    parser.add_argument("--plot", type=Path, help="draw the performance profile in this file")
    args = parser.parse_args(argv)

    at_hand = [*GENERATED, *(name for name, c in COLLECTIONS.items() if args.data and c.files(args.data))]
    if args.data and len(at_hand) == len(GENERATED):
        parser.error(f"{args.data} holds none of the collections")
    for family in set(args.families) - set(at_hand):
        if family in COLLECTIONS:
            parser.error(f"{family} needs --data DIR, with files in DIR/{COLLECTIONS[family].folder}")
        parser.error(f"unknown family {family!r}")
    args.families = args.families or at_hand

    installed = [name for name, peer in PEERS.items() if peer.installed()]
    args.peers = installed if args.peers is None else [name for name in args.peers.split(",") if name]
    for name in set(args.peers) - set(installed):
        parser.error(f"peer {name!r} is not among those installed: {', '.join(installed)}")
    if not args.limit > 0:
        parser.error("--limit must be positive")
    return args


def _problems(family: str, args: argparse.Namespace) -> Iterator[Instance]:
    if family in GENERATED:
        return (p for p in GENERATED[family](np.random.default_rng(args.seed)) if fnmatch(p.name, args.only))
    collection = COLLECTIONS[family]
    files = collection.files(args.data)
    return (collection.load(path, args.seed) for name, path in files.items() if fnmatch(name, args.only))


def _progress_line(record: race.Record) -> str:
    cells = (
        f"{name} {duration(seconds) if (seconds := record.seconds(name)) else outcome.grade}"
        for name, outcome in record.outcomes.items()
    )
    ratio = f"{record.speed_up:.2f}x" if record.speed_up else ""
    return f"{record.family:12}{record.problem:18}{ratio:>9}  {', '.join(cells)}"


def main(argv: Sequence[str] | None = None) -> int:
    args = _arguments(argv)
    solvers = {"normsol": Normsol} | {name: PEERS[name] for name in args.peers}
    records = []
    for family in args.families:
        for p in _problems(family, args):
            records.append(race.run(family, p, solvers, args.limit, args.racing))
            print(_progress_line(records[-1]), file=sys.stderr, flush=True)
    if not records:
        sys.exit(f"no problem's name matches {args.only!r}")

    peers = releases(PEERS[name].package for name in args.peers)
    print(speed_table(records), loss_table(records), sep="\n\n", end="\n\n")
    print(f"{machine()}. Seed {args.seed}, {args.limit:g} s for a peer's solve.")
    print("Peers:", ", ".join(f"{name} {release}" for name, release in peers.items()) or "none")
    if args.json:
        setting = {"version": 1, "machine": machine(), "peers": peers}
        setting |= {"seed": args.seed, "limit": args.limit, "racing": args.racing}
        args.json.write_text(json.dumps(setting | {"results": [asdict(r) for r in records]}, indent=1))
    if args.plot:
        plot_profile(records, args.racing, args.plot)
    return 0 if all(r.seconds("normsol") for r in records) else 1


if __name__ == "__main__":
    sys.exit(main())
