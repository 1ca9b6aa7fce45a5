"""A study's results, read from its folder."""

import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bineq_env.errors import InputError
from bineq_env.formats.cells import unguard_text
from bineq_env.studies import statistics
from bineq_env.studies.folder import MANIFEST, Folder
from bineq_env.studies.rows import FORMAT, KEYS, TABLES, TEXT
from bineq_env.studies.standing import with_standing
from bineq_env.studies.study import Study

if TYPE_CHECKING:
    from pandas import DataFrame

_CHUNK = 5_000


@dataclass(frozen=True, repr=False)
class StudyResult:
    """The tables in a study's `folder`. Each access reads the file again, with names exactly as they were given."""

    folder: Path
    _manifest: dict[str, Any]

    def __repr__(self) -> str:
        m = self._manifest
        return (
            f"<StudyResult of {m['study']['name']!r} in {str(self.folder)!r}: {m['finished']} of {m['planned']} done>"
        )

    @property
    def complete(self) -> bool:
        """Every task has finished, and none failed."""
        return bool(self._manifest["finished"] == self._manifest["planned"])

    @property
    def failures(self) -> "DataFrame":
        """A row for each task that failed, with its `error`."""
        import pandas as pd

        return pd.DataFrame(self._manifest["failures"], columns=["task", *KEYS, "error"])

    @property
    def runs(self) -> "DataFrame":
        """A row for each run: its status, the shock that it drew, and its means per day."""
        return self._table("runs")

    @property
    def days(self) -> "DataFrame":
        """A row for each run and day."""
        return self._table("days")

    @property
    def agents(self) -> "DataFrame":
        """A row for each run, day and generator."""
        return self._table("agents")

    @property
    def prices(self) -> "DataFrame":
        """A row for each run, period and node: the announced price, averaged over the days."""
        return self._table("prices")

    @property
    def congestion(self) -> "DataFrame":
        """A row for each run and branch that reached a limit: the share of periods in which it did."""
        return self._table("congestion")

    @property
    def frontier(self) -> "DataFrame":
        """The points of each scenario's frontier, if the study asked for it."""
        return self._table("frontier")

    @property
    def worst_cases(self) -> "DataFrame":
        """The worst day found for each scenario and rule, if the study asked for it."""
        return self._table("worst_cases")

    def ranking(self) -> "DataFrame":
        """Means per day by scenario and rule, over the runs that all rules share, with the least `total_cost` first.

        That is system cost plus the compensation paid, so the highest net welfare is first too. `standing` is "leads"
        for one rule, "set aside: ..." for those before it, whose lead does not count, and for the rest the verdict of
        `differences` against it. `extra_cost` is against it too, with a 95% interval from `extra_low` to `extra_high`.
        """
        return with_standing(self.runs, self._obedient)

    def differences(self, measure: str = "net_welfare", baseline: str | None = None) -> "DataFrame":
        """Each rule's paired difference from the baseline, by default the first of the ranking.

        `low` and `high` are a 95% t-interval over seeds, and `gap` is the larger of the two rules' mean solver gaps.
        `verdict` is "ahead" or "behind" only if the interval is clear of the gap. Otherwise it is "equal",
        "within the gap", "unclear" or "one seed".
        """
        return statistics.differences(self.runs, measure, baseline)

    def to_dict(self) -> dict[str, Any]:
        """A summary as plain data, which is what `bineq stress --json` prints."""
        m, tables = self._manifest, {"ranking": self.ranking(), "differences": self.differences()}
        return {
            **{"format": FORMAT, "kind": "study-summary", "name": m["study"]["name"], "folder": str(self.folder)},
            **{"complete": self.complete, **{key: m[key] for key in ("planned", "finished", "failures", "versions")}},
            **{key: json.loads(table.to_json(orient="records", double_precision=6)) for key, table in tables.items()},
        }

    @property
    def _study(self) -> Study:
        return Study.from_dict(self._manifest["study"], str(self.folder / MANIFEST))

    @property
    def _obedient(self) -> list[str]:
        return [mix.title for mix in self._study.agents if mix.obedient]

    def _table(self, name: str) -> "DataFrame":
        import pandas as pd

        return pd.concat(self._chunks(name), ignore_index=True)

    def _chunks(self, name: str, columns: Sequence[str] | None = None) -> Iterator["DataFrame"]:
        """A table in parts, for readers whose memory must not grow with the study."""
        import pandas as pd

        file, wanted = self.folder / f"{name}.csv", list(columns or (*TABLES[name][0], *TABLES[name][1]))
        folder = Folder.open(self.folder)
        absent = {c: float("nan") if v is None else v for c, v in folder.absent_columns(name).items()}
        stored = [c for c in wanted if c not in absent]
        texts, blanks = [c for c in stored if c in TEXT], {c: [""] for c in stored if c not in TEXT}
        options = {"dtype": dict.fromkeys(texts, str), "keep_default_na": False, "na_values": blanks}
        try:
            with folder.table(name) as table, pd.read_csv(table, usecols=stored, chunksize=_CHUNK, **options) as parts:
                for part in parts:
                    for column in texts:
                        guarded = {text: unguard_text(text) for text in part[column].unique() if text[:1] == "'"}
                        part[column] = part[column].replace(guarded) if guarded else part[column]
                    for column in blanks if len(part) else ():
                        if not pd.api.types.is_numeric_dtype(part[column]):
                            raise ValueError(f"`{column}` holds text")
                    yield part.assign(**absent)[wanted]
        except InputError:
            raise
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f"{file}: cannot be read ({reason}). Run the study again to write it anew.") from None


def load_results(folder: "str | os.PathLike[str]") -> StudyResult:
    """The results in a study's folder. If the study was killed, the tables are first written from its finished runs."""
    found = Folder.open(Path(os.path.expanduser(folder)))  # noqa: PTH111  (Path.expanduser raises on an unknown user)
    if not found.manifest["tabulated"]:
        found.tabulate()
    return StudyResult(found.path, found.manifest)
