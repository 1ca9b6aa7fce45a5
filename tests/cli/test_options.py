from importlib.metadata import version
from typing import Annotated, Literal

import pytest
from pydantic import Field
from typer import Typer
from typer.main import get_command

from bineq_env.cli import COMMANDS, application
from bineq_env.cli.groups import Group, Options, with_flags
from bineq_env.cli.options import listed_rules
from bineq_env.data.fields import Amount, Count
from bineq_env.data.record import Record
from bineq_env.rules.parts import PRESETS

SOLVER = "--price-tie --method --time-limit --gap --effort --cores --seed --json --rule"
WEIGHED = f"{SOLVER} --compensation-weight --budget"
MARKET = (
    f"{WEIGHED} --days --settlement --recommit --carry-over --no-carry-over --noise --noise-pool "
    "--deviation-penalty --firm --max-markup --max-markdown --offer-cap"
)
RELEASED = {
    "clear": f"{WEIGHED} --day",
    "compare": f"{WEIGHED} --day --rules",
    "simulate": f"{MARKET} --agents --save-agents --actions",
    "exploit": f"{MARKET} --kind --generators --day --markups --self-schedule --max-plans --max-clearings --replay",
    "worst-case": f"{WEIGHED} --measure --out --evaluations --demand --wind --fuel --units-out --lines-out --force",
    "frontier": f"{SOLVER} --weights --budgets --evaluations --day",
    "stress": "--out --workers --cores --scheduler --json",
    "report": "--out --frontier --force --json",
    "convert": "--force --all-on --blocks --profile --start --end --days --start-hour --periods --no-reserves "
    "--contingencies --price-cap --price-floor --encoding --decimal --json",
}


class Sample(Record):
    outage_rate: Amount = Field(0.25, description="share of `units` lost")
    units: Count | None = None
    test: Literal["none", "conduct"] = Field("none", description="what to test")
    firm: bool = True
    errors: float | dict[str, float] = 0.0
    hours: tuple[int, ...] = ()


SAMPLE = Group(f"{__name__}:Sample", "Sample")


@pytest.fixture
def sample():
    seen = []

    def command(options: Annotated[Options, SAMPLE]) -> None:
        seen.append(options)

    app = Typer()
    app.command()(with_flags(command))
    return get_command(app), seen


def test_fields_become_flags_and_only_given_ones_are_passed(sample):
    command, seen = sample
    for line in ("", "--outage-rate 0 --units 3 --test conduct --no-firm --errors wind=0.1,demand=0.02 --hours 4,5"):
        command.main(line.split(), standalone_mode=False)
    assert seen[0] == {}
    assert Sample(**seen[1]) == Sample(
        outage_rate=0, units=3, test="conduct", firm=False, errors={"wind": 0.1, "demand": 0.02}, hours=(4, 5)
    )


def test_help_comes_from_the_description_the_choices_and_the_default(sample):
    helps = {parameter.name: parameter.help for parameter in sample[0].params}
    assert helps["outage_rate"] == "Share of --units lost. Default 0.25."
    assert helps["test"] == "What to test: none (default) or conduct."


def test_released_flags_remain_and_every_flag_is_explained():
    commands = get_command(application([command.__name__.replace("_", "-") for command in COMMANDS])).commands
    for name, flags in RELEASED.items():
        offered = {flag for option in commands[name].params for flag in (*option.opts, *option.secondary_opts)}
        assert set(flags.split()) <= offered
    unexplained = [(name, p.name) for name, c in commands.items() for p in c.params if len(p.help or "") < 5]
    assert not unexplained


def test_a_piece_with_an_equals_sign_belongs_to_the_rule_before_it():
    rules = listed_rules(["make-whole, lookahead=4,no-loss,make-whole", "prices=relaxed,payments=none"])
    assert rules == ["make-whole,lookahead=4", "no-loss", "make-whole", "prices=relaxed,payments=none"]


def test_all_stands_for_every_preset():
    assert set(listed_rules(["all"])) == set(PRESETS)


def test_version(run):
    assert run("--version").out == f"bineq {version('bineq')}\n"
