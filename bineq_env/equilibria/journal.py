"""The payoffs found so far, on disk, so that a search can resume: a line of JSON each, after one for the game."""

import json
import os
from importlib.metadata import version
from pathlib import Path

from bineq_env.equilibria.game import TOTALS, Game, Payoff, Profile
from bineq_env.errors import BineqError, InputError
from bineq_env.formats.atomic import write_file
from bineq_env.formats.documents import check_format

FORMAT = 1
KIND = "equilibrium-payoffs"
_MOST_BYTES = 2**28


class Journal:
    """`payoffs` are those that the file held when it was opened."""

    def __init__(self, path: str | os.PathLike[str], game: Game) -> None:
        self._path, self._game = Path(os.path.expanduser(path)), game  # noqa: PTH111
        self.payoffs: dict[Profile, Payoff] = {}
        if content := self._read():
            head, *lines, unfinished = [*content.split(b"\n"), *[b""] * (b"\n" not in content)]
            self._check(head)
            self.payoffs = dict(self._entry(line, number) for number, line in enumerate(lines, 2) if line.strip())
            if unfinished or not content.endswith(b"\n"):  # the process was killed while it wrote
                write_file(self._path, b"\n".join([head, *lines, b""]))
        else:
            about = {"scenario": game.scenario.name, "rule": game.rule.name, "bineq": version("bineq")}
            write_file(
                self._path, json.dumps({"format": FORMAT, "kind": KIND, **about, "game": game.fingerprint}) + "\n"
            )

    def add(self, profile: Profile, payoff: Payoff) -> None:
        try:
            with self._path.open("a", encoding="utf-8") as file:
                file.write(json.dumps([profile, *payoff]) + "\n")
        except OSError as error:
            raise BineqError(f"{self._path}: cannot be written ({error.strerror}). What it holds is kept.") from None

    def _read(self) -> bytes:
        try:
            with self._path.open("rb") as file:
                content = file.read(_MOST_BYTES + 1)
        except FileNotFoundError:
            return b""
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", error)
            raise InputError(f"{self._path}: cannot be read ({reason}). Give `resume` the name of a file.") from None
        if len(content) > _MOST_BYTES:
            raise InputError(f"{self._path}: is above the limit of {_MOST_BYTES >> 20} MB. Name another file.")
        return content

    def _check(self, line: bytes) -> None:
        try:
            head = json.loads(line)
        except (ValueError, RecursionError):
            head = None
        if not isinstance(head, dict) or head.get("kind") != KIND:
            raise InputError(f"{self._path}: holds something else than a search's payoffs. Name another file.")
        check_format(head, FORMAT, str(self._path))
        if head.get("game") != self._game.fingerprint:
            raise InputError(
                f"{self._path}: is from another game ({head.get('scenario')} under {head.get('rule')}). Its scenario, "
                "rule, players, strategies, days, seed or market options differ. Use the same, or name another file."
            )

    def _entry(self, line: bytes, number: int) -> tuple[Profile, Payoff]:
        try:
            profile, rewards, totals, gap, unproven = json.loads(line)
            if len(profile) == len(rewards) == len(self._game.players) and len(totals) == len(TOTALS):
                return tuple(map(int, profile)), Payoff(
                    [*map(float, rewards)], [*map(float, totals)], float(gap), unproven
                )
        except (TypeError, ValueError, RecursionError):
            pass
        raise InputError(f"{self._path}, line {number}: is damaged. Delete that line, and it is played again.")
