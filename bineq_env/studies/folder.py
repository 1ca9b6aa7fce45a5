"""A study's folder: study.json says what it holds, runs/ has a file for each finished task, and the tables follow."""

import csv
import json
import os
import time
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from secrets import token_hex
from tempfile import TemporaryDirectory
from typing import Any, TextIO

from bineq_env.data.scenario import Scenario
from bineq_env.errors import InputError, MarketWarning
from bineq_env.formats import save_scenario
from bineq_env.formats.atomic import _explained, write_file
from bineq_env.formats.cells import guard_text
from bineq_env.formats.documents import check_format, read_document
from bineq_env.studies.plan import Plan, Task, digest
from bineq_env.studies.rows import FORMAT, LATER, TABLES, later_columns
from bineq_env.studies.work import Record, versions

MANIFEST, REPORT = "study.json", "report.html"
_OURS = ("runs", "worst", REPORT, *(f"{name}.csv" for name in TABLES))
_FIELDS = {"study", "identity", "versions", "scenarios", "planned", "tabulated"}


class Folder:
    def __init__(self, path: Path, manifest: dict[str, Any]) -> None:
        self.path, self.manifest = path, manifest
        self._fingerprint = digest(manifest["identity"])

    @classmethod
    def open(cls, path: Path) -> "Folder":
        file = path / MANIFEST
        if not os.path.isfile(file):  # noqa: PTH113  (Path.is_file raises on some unusable paths)
            raise InputError(f"{path}: holds no study. Give the folder that `bineq stress --out` wrote.")
        manifest = read_document(file)
        if not isinstance(manifest, dict) or manifest.get("kind") != "study":
            raise InputError(f"{file}: is not the record of a study's results. Choose another folder.")
        check_format(manifest, FORMAT, str(file))
        if missing := _FIELDS - manifest.keys():
            raise InputError(f"{file}: `{min(missing)}` is missing. Restore the file, or run the study anew.")
        return cls(path, manifest)

    @classmethod
    def claim(cls, path: Path, plan: Plan) -> "Folder":
        """Open the folder of this very study, or start one."""
        identity, written_by = plan.identity(), versions()
        if os.path.lexists(path / MANIFEST):
            before = cls.open(path).manifest
            parts = sorted(
                key for key in {*identity, *before["identity"]} if identity.get(key) != before["identity"].get(key)
            )
            if parts:
                raise InputError(
                    f"{path}: holds a different study: it differs in {' and '.join(parts)}. "
                    "Choose another folder, or delete this one."
                )
            written_by = before["versions"]
        elif taken := [name for name in _OURS if os.path.lexists(path / name)]:
            raise InputError(f"{path / taken[0]}: exists, and no study wrote it. Choose another folder, or move it.")
        head = {"format": FORMAT, "kind": "study", "tabulated": False, "planned": plan.size, "versions": written_by}
        body = {"study": plan.study.to_dict(), "identity": identity, "scenarios": plan.describe_scenarios()}
        folder = cls(path, head | body)
        folder._write_manifest()
        folder._remove_old_drafts()
        return folder

    def is_done(self, task: Task) -> bool:
        """A task that failed, or whose file is damaged, is not."""
        record = self._read(self.path / "runs" / f"{task.stem}.json")
        return record is not None and record["status"] == "done" and record["keys"] == task.keys

    def store(self, task: Task, record: Record) -> None:
        head = {"format": FORMAT, "kind": task.kind, "study": self._fingerprint, "stem": task.stem}
        write_file(self.path / "runs" / f"{task.stem}.json", json.dumps(head | record, separators=(",", ":")))

    def tabulate(self) -> None:
        """Stream the records into the tables. None is replaced until all of them are on the disk."""
        drafts = {name: self.path / f".{token_hex(8)}.part" for name in TABLES}
        finished, failures, others = 0, [], list[Any]()
        try:
            with _explained(self.path / "days.csv"):
                with ExitStack() as stack:
                    files = {name: stack.enter_context(_new_table(draft, name)) for name, draft in drafts.items()}
                    for stem, record in self._records():
                        for name in record["tables"]:
                            _append(files[name], name, record)
                        if "scenario" in record:
                            save_scenario(
                                Scenario.from_dict(record["scenario"]), self.path / f"worst/{stem}.json", True
                            )
                        if record["status"] == "failed":
                            failures.append({"task": record["kind"], **record["keys"], "error": record["error"]})
                            continue
                        finished += 1
                        if record["versions"] not in (self.manifest["versions"], *others):
                            others.append(record["versions"])
                    for file in files.values():
                        file.flush()
                        os.fsync(file.fileno())
                checksums = {name: _checksum(draft) for name, draft in drafts.items()}
                for name, draft in drafts.items():
                    draft.replace(self.path / f"{name}.csv")
        finally:
            for draft in drafts.values():
                with suppress(OSError):
                    draft.unlink()
        self.manifest |= {"tabulated": True, "finished": finished, "failures": failures, "other_versions": others}
        self.manifest |= {"checksums": checksums, "later_columns": list(LATER)}
        self._write_manifest()

    def absent_columns(self, name: str) -> dict[str, float | None]:
        """The columns that a table was written without, and the values that stand for them."""
        written = self.manifest.get("later_columns", ())
        return {column: value for column, value in later_columns(name).items() if column not in written}

    @contextmanager
    def table(self, name: str) -> Iterator[Path]:
        """A table as the study wrote it. Saving it from a spreadsheet can round, filter or respell it."""
        file, written = self.path / f"{name}.csv", self.manifest.get("checksums", {}).get(name)
        if written is None or (file.exists() and _checksum(file) == written):
            yield file
            return
        problem = f"{file}: {'was changed after the study wrote it' if file.exists() else 'is missing'}"
        with TemporaryDirectory() as scratch:
            copy = Path(scratch, file.name)
            width = _width(name) - len(self.absent_columns(name))
            with _new_table(copy, name, width) as stream:
                for _, record in self._records():
                    _append(stream, name, record, width)
            if _checksum(copy) != written:
                raise InputError(f"{problem}, and runs/ no longer has its rows. Restore it, or run the study again.")
            remedy = "Running the study again writes it anew, so keep your own changes in a copy."
            warnings.warn(f"{problem}, so its rows are read from runs/. {remedy}", MarketWarning, stacklevel=2)
            yield copy

    def _records(self) -> Iterator[tuple[str, Record]]:
        runs = self.path / "runs"
        names = (
            sorted(entry.name for entry in os.scandir(runs) if entry.name.endswith(".json")) if runs.is_dir() else []
        )
        for name in names:
            record = self._read(runs / name)
            # A copy of a file, such as synchronising tools leave, must not count twice.
            if record and record["stem"] == name.removesuffix(".json"):
                yield record["stem"], record

    def _read(self, file: Path) -> Record | None:
        try:
            record = json.loads(file.read_bytes())
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return None
        except OSError as error:
            raise InputError(f"{file}: cannot be read ({error.strerror}). Check its permissions.") from None
        if not isinstance(record, dict) or not {"study", "stem", "status", "keys", "tables"} <= record.keys():
            return None
        if record["study"] != self._fingerprint:
            raise InputError(f"{file}: belongs to a different study. Delete it, or choose another folder.")
        return record

    def _write_manifest(self) -> None:
        write_file(self.path / MANIFEST, json.dumps(self.manifest, indent=1) + "\n")

    def _remove_old_drafts(self) -> None:
        """A kill leaves them. A recent one may be another process's."""
        pattern = f".{'[0-9a-f]' * 16}.part"
        for draft in (*self.path.glob(pattern), *self.path.glob(f"runs/{pattern}")):
            with suppress(OSError):
                if time.time() - draft.stat().st_mtime > 3600:
                    draft.unlink()


def _width(name: str) -> int:
    return 1 + sum(map(len, TABLES[name]))


def _new_table(path: Path, name: str, width: int | None = None) -> TextIO:
    file = path.open("x", encoding="utf-8-sig", newline="")  # the mark tells spreadsheets that this is UTF-8
    csv.writer(file).writerow(["format", *TABLES[name][0], *TABLES[name][1]][:width])
    return file


def _append(file: TextIO, name: str, record: Record, width: int | None = None) -> None:
    if rows := record["tables"].get(name):
        start = _cells([FORMAT, *(record["keys"][key] for key in TABLES[name][0])])
        absent = len(TABLES[name][1]) - len(rows[0])
        end = list(later_columns(name).values())[-absent:] if absent else []
        csv.writer(file).writerows((start + _cells(row) + end)[:width] for row in rows)


def _checksum(path: Path) -> int:
    """Line ends do not count, since git and editors change them."""
    checksum = 0
    with path.open("rb") as file:
        while block := file.read(2**20):
            checksum = zlib.crc32(block.replace(b"\r", b""), checksum)
    return checksum


def _cells(row: list[Any]) -> list[Any]:
    return [guard_text(cell) if type(cell) is str else cell for cell in row]
