import json
import os
import signal
import subprocess
import sys

import pytest

import bineq_env as be
from tests.markets import CASES
from tests.rules.shown import evening, most, secure

COMMAND = [sys.executable, "-m", "bineq_env"]


def test_clear_prints_the_documented_json(run):
    document = json.loads(run("clear six-node --rule binary-equilibrium --json").out)
    expected = {"rule": "binary-equilibrium", "status": "optimal", "welfare": 3060, "production_cost": 7055}
    expected |= {"compensation": 85, "objective": 2975, "bound": 2975, "max_deviation_gain": 0}
    assert expected.items() <= document.items() and document["prices"]["n1"] == [16.5, 12.8]
    assert {"commitment": [1, 1], "profit": -5, "compensation": 5, "deviation_gain": 0}.items() <= document[
        "generators"
    ]["g9"].items()


def test_clear_prints_tables(run):
    assert "The outcome is an equilibrium" in run("clear six-node").out
    assert "gains up to 95" in run("clear six-node --rule make-whole").out
    assert "do not support the dispatch" in run("clear six-node --rule convex-hull").out


def test_clear_explains_the_incentive_cases_that_it_shows(run):
    table, legend = run("clear six-node --rule make-whole").out.split("Cases, at these prices and before compensation:")
    meanings = dict(line.split(maxsplit=1) for line in legend.split("\n\n")[0].strip().splitlines())
    cases = {words[0]: words[2] for words in map(str.split, table.split("Generators")[1].splitlines()[3:]) if words}
    assert len(cases) == 9 and set(meanings) == set(cases.values())
    # In the paper, g9 is kept off and would gain 95 by running, and g3 would gain 40.
    assert all(meanings[cases[name]].startswith("would rather run") for name in ("g3", "g9"))


def test_clear_says_which_prices_are_tied(run, monkeypatch):
    monkeypatch.chdir(CASES / "prices")
    printed = run("clear three-hours.json --rule make-whole").out
    assert "tied in periods 2 (-500 to 3), 3 (3 to 5). Over that range, compensation runs from 28 to 6,088." in printed
    assert "tied" not in run("clear six-node --rule make-whole").out


@pytest.mark.parametrize(
    "command",
    [
        "clear --rule make-whole",
        "compare --rule make-whole",
        "simulate --rule make-whole",
        "exploit --rule make-whole --kind fixed-prices",
        "worst-case --rule make-whole --demand 1:1.1 --evaluations 2",
        "frontier --weights 1",
    ],
)
def test_commands_take_the_price_tie(run, monkeypatch, command):
    monkeypatch.chdir(CASES / "prices")
    assert '"price_tie": "next-mw"' in run(f"{command} three-hours.json --price-tie next-mw --json").out
    assert "last-mw" in run(f"{command} three-hours.json --price-tie lowest", 2).err


def test_a_proof_that_no_equilibrium_exists_is_an_answer(run):
    assert json.loads(run("clear six-node --budget 0 --json").out)["status"] == "infeasible"
    assert "no pure Nash equilibrium exists" in run("clear six-node --budget 0").out
    assert (
        json.loads(run("clear six-node --budget 60 --method search --effort 0.05 --json", 1).out)["status"] == "unknown"
    )


def test_compare(run):
    rows = {line.split()[0]: line.split()[1:] for line in run("compare six-node").out.splitlines() if line.strip()}
    assert rows["binary-equilibrium"] == ["optimal", "3,060", "85", "2,975", "8,720", "nobody"]
    assert rows["make-whole"] == ["optimal", "3,100", "460", "2,640", "9,020", "g9", "95"]
    outcomes = json.loads(run("compare six-node --rule binary-equilibrium --rule make-whole --budget 0 --json").out)[
        "outcomes"
    ]
    assert [outcome["status"] for outcome in outcomes] == ["infeasible", "optimal"]


def test_simulate(run):
    printed = run("simulate six-node --rule make-whole --agents best-response --days 2 --seed 1 --no-carry-over --json")
    for day in json.loads(printed.out)["days"]:
        assert (day["welfare"], day["compensation"], day["deviators"], day["rewards"]["g9"]) == (1375, 460, ["g9"], 95)
    assert "Warning: six-node: Power is dumped" in printed.err
    assert "3,060" in run("simulate six-node --rule make-whole --recommit --firm south=g7,g8").out


@pytest.mark.parametrize(
    "line",
    [
        "clear nowhere.json",
        "clear six-node --rule nonsense",
        "clear six-node --time-limit -1",
        "clear six-node --day 2",
        "clear small-week --method kkt",
        "compare six-node --rules make-whole,nonsense",
        "simulate six-node --agents nonsense",
        "simulate six-node --days 0",
        "simulate six-node --seed -1",
        "simulate six-node --firm a=g1 --firm a=g2",
    ],
)
def test_bad_input_is_one_message_and_status_2(run, line):
    printed = run(f"{line} --json", 2)
    assert printed.out == "" and printed.err.startswith("Error: ") and printed.err.count("\n") == 1


def test_names_stay_text_on_the_terminal(tmp_path, six_node):
    import bineq_env as be

    generators = [six_node.generators[0].replace(name="[red]\u96fb\x1b[2J"), *six_node.generators[1:]]
    be.save_scenario(six_node.replace(generators=generators), tmp_path / "odd.json")
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*COMMAND, "clear", tmp_path / "odd.json"], capture_output=True, text=True, env=environment)
    assert done.returncode == 0 and r"[red]\u96fb\x1b[2J" in done.stdout


def test_help_imports_no_solver_and_no_plotting():
    done = subprocess.run([sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True)
    imported = {line.rsplit("|", 1)[-1].strip().split(".")[0] for line in done.stderr.splitlines()}
    assert "compare" in done.stdout and "typer" in imported
    assert not imported & {"pyomo", "highspy", "scipy", "pandas", "matplotlib", "torch", "dask"}


@pytest.mark.skipif(sys.platform == "win32", reason="sends a signal")
def test_ctrl_c_stops_with_an_audited_answer():
    arguments = [*COMMAND, "clear", "medium-week", "--method", "search", "--time-limit", "600", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(arguments, text=True, start_new_session=True, **pipes) as process:
        assert any("objective" in line for line in process.stderr)  # the first line of progress
        os.killpg(process.pid, signal.SIGINT)
        out, err = process.communicate(timeout=120)
    assert process.returncode == 1 and "Traceback" not in err
    assert json.loads(out)["audit"]["is_equilibrium"]


@pytest.fixture
def rows(run, tmp_path, monkeypatch):
    """What a command prints about a scenario, with single spaces."""
    monkeypatch.chdir(tmp_path)

    def rows(command, scenario):
        be.save_scenario(scenario, f"{command.split()[0]}-{scenario.name}.json")
        printed = run(f"{command} {command.split()[0]}-{scenario.name}.json").out
        return [" ".join(line.split()) for line in printed.splitlines()]

    return rows


def test_clear_shows_reserves_storage_and_outages(rows):
    printed = rows("clear --rule make-whole", evening())
    assert printed[1] == "system cost production cost compensation total lower bound consumer bill"
    assert {"2,100 1,850 0 2,100 2,100 4,150", "battery 10 8 0 0 200", "2 50 100", "storage 200 0 200"} <= set(printed)
    assert any(line.startswith("Reserve prices are tied in period 1 (0 to 100).") for line in printed)
    printed = rows("clear --rule make-whole", secure())
    assert "north south -60 1" in printed and not any("reserve" in line or "torage" in line for line in printed)


def test_compare_and_simulate_show_them(rows):
    printed = rows("compare --rules make-whole", most(limits=False))
    assert printed[1].startswith("rule status system cost compensation total consumer bill paid for reserves who")
    assert printed[3].startswith("make-whole optimal 12,198 480 12,678 17,198 750")
    printed = rows("simulate --rule make-whole --agents follow", evening())
    assert "1 2,100 0 4,150 0 50 2.50 200 0" in printed and not any("welfare" in line for line in printed)
