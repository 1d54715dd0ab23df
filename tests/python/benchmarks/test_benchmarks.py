"""Each benchmark runs at its smallest size, and its summaries are right."""

import json
import re
import sys
import time
from functools import partial

import numpy as np
import pytest

from benchmarks.commands import compare, derivatives, page, paper_tables, repeated, scale, stress
from benchmarks.peers import race
from benchmarks.peers.contenders import GENERAL, Normsol
from benchmarks.peers.race import Outcome, Record
from benchmarks.peers.specialists import PEERS
from benchmarks.peers.summary import loss_table, profile, speed_table
from benchmarks.problems import applications
from benchmarks.problems.disguise import case
from benchmarks.problems.families import calibration_problem, paper_problem

pytestmark = [
    pytest.mark.skipif(sys.platform != "linux", reason="the benchmarks fork and read /proc"),
    pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning"),
]


def record(name, **seconds):
    outcomes = {solver: Outcome("right" if t > 0 else "gave up", abs(t)) for solver, t in seconds.items()}
    return Record("family", name, (1, 1), outcomes)


# A negative time stands for a solver that gave up after so long.
RECORDS = [
    record("won", normsol=1, one=8, two=16),
    record("lost", normsol=4, one=-1, two=2),
    record("alone", normsol=1, one=-1, two=-1),
    record("missed", normsol=-1, one=3, two=6),
]


def test_the_speed_up_is_over_the_fastest_peer_that_is_right():
    last_row = speed_table(RECORDS).splitlines()[-1]
    assert last_row == "| family | 4 | 3 | 3 | 2.00x | 0.50x | one (2), two (1) |"


def test_every_loss_is_listed():
    assert loss_table(RECORDS).splitlines()[2:] == [
        "| family | missed | gave up | one | 3 s | - |",
        "| family | lost | 4 s | two | 2 s | 0.50x |",
    ]


def test_peers_that_run_out_of_time_give_a_lower_bound():
    outcomes = {
        "normsol": Outcome("right", 0.5),
        "one": Outcome("out of time", 2),
        "two": Outcome("gave up", 1),
    }
    assert "| 1 | 1 | 0 | at least 4.00x |" in speed_table([Record("family", "large", (1, 1), outcomes)])


def test_the_profile_shows_single_peers_only_without_a_race():
    assert profile(RECORDS, racing=True) == {"normsol": [1, 1, 2], "fastest right peer": [1, 1, 8]}
    assert profile(RECORDS, racing=False) == {"normsol": [1, 1, 2], "one": [1, 8], "two": [1, 2, 16]}


@pytest.mark.parametrize("name", GENERAL)
def test_each_peer_is_given_the_right_problem_and_read_in_the_right_signs(name):
    pytest.importorskip(PEERS[name].package)
    p = case(1).problem  # equalities, ranges and every kind of bound
    peer = PEERS[name](p)
    assert race.grade(p, peer.read(peer.run())) == "right"


SMALL_APPLICATIONS = [
    (applications.spectrum, 30, 6),
    (applications.regression, 30, 6),
    (applications.tracking, 30, 10),
    (applications.obstacles, 9, 3),
    (applications.braking, 10),
    (applications.shipping, 8, 0.5),
    (applications.sparsemax, 50),
    (applications.isotonic, 50),
    (applications.slope_limited, 50),
    (applications.concave, 20),
    (applications.rising_table, (3, 4, 2)),
    (applications.pipes, 50),
    (applications.reservoirs, 10, 3),
    (applications.hierarchy, 30, 5),
    (applications.census, (3, 4, 2)),
    (applications.balanced_weights, 4, 100),
    (applications.loose_totals, 1000),
    (calibration_problem, 1000),
]


@pytest.mark.parametrize("recipe", SMALL_APPLICATIONS, ids=lambda recipe: recipe[0].__name__)
def test_normsol_and_each_installed_specialist_are_right(recipe):
    p = recipe[0](*recipe[1:], np.random.default_rng(0))
    specialists = [peer for name, peer in PEERS.items() if name not in GENERAL and peer.installed()]
    for solver in (solver(p) for solver in [Normsol, *specialists] if solver.suits(p)):
        assert race.grade(p, solver.read(solver.run())) == "right", type(solver)


def test_a_solver_that_hangs_or_errs_is_not_counted_right():
    class Hangs(Normsol):
        def run(self):
            time.sleep(600)

    class Errs(Normsol):
        def read(self, output):
            return super().read(output)._replace(x=output.x + 0.01)

    p = paper_problem(5, 2, "boundary")
    assert race.run("", p, {"it": Hangs}, 0.05, racing=False).outcomes["it"].grade == "out of time"
    assert race.run("", p, {"it": Errs}, 600, racing=False).outcomes["it"].grade == "fails check"


def test_compare(tmp_path, capsys):
    pytest.importorskip("daqp")
    pytest.importorskip("matplotlib")
    results, plot = tmp_path / "results.json", tmp_path / "profile.png"
    assert (
        compare.main(["small", "--only=6x16-0", "--peers=daqp", f"--json={results}", f"--plot={plot}"]) == 0
    )
    assert "| small | 1 | 1 | 1 |" in capsys.readouterr().out
    assert json.loads(results.read_text())["results"][0]["outcomes"]["daqp"]["grade"] == "right"
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_compare_says_where_a_collection_should_be(capsys):
    with pytest.raises(SystemExit):
        compare.main(["grid"])
    assert "DIR/pglib" in capsys.readouterr().err


def test_paper_tables(capsys):
    assert paper_tables.main(["--max-n=125"]) == 0
    assert "| first feasible iteration | 16 of 16 |" in capsys.readouterr().out


def test_stress(capsys):
    assert stress.main(["--count=14"]) == 0
    assert "14 problems, 28 solves" in capsys.readouterr().out


def test_scale(capsys):
    assert scale.main(["dense", "--steps=1"]) == 0
    assert "| dense 100x400 | 40,000 | right |" in capsys.readouterr().out


def test_scale_gives_the_growth_for_each_seed(capsys, monkeypatch):
    monkeypatch.setitem(scale.SERIES, "calibration", [partial(calibration_problem, n) for n in (500, 5000)])
    assert scale.main(["calibration", "--seeds", "4", "5"]) == 0
    assert re.search(r"\| calibration \| 10x( \| [\d.]+x){2} \|", capsys.readouterr().out)


def test_the_page_prints_each_command_and_fails_with_one(capfd, tmp_path):
    assert page.main(["compare", f"--data={tmp_path}"]) == 1
    printed = capfd.readouterr()
    assert "python -m benchmarks.commands.compare --data" in printed.out
    assert "holds none of the collections" in printed.err


def test_repeated(capsys):
    pytest.importorskip("daqp")
    assert repeated.main(["--updates=3", "--members=10"]) == 0
    assert "| 10 of 6 x 16: solve_batch |" in capsys.readouterr().out


def test_the_backward_pass_is_timed_for_each_problem(capsys):
    assert derivatives.main(["--scale", "0.02", "--budget", "0"]) == 0
    assert "calibration of 2,000, logit" in capsys.readouterr().out
