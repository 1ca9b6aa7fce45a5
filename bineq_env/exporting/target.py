"""Where results go. A place is checked before the work begins, so that a slip costs no solve."""

import csv
import os
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from bineq_env.errors import InputError
from bineq_env.exporting.results import ABOUT, TABLE, WRITER

SUFFIXES = (".xlsx", ".html", ".json")
_REPLACE = "Choose another name, or replace it with --force (overwrite=True)."


@dataclass(frozen=True)
class Target:
    """`suffix` is empty for a folder of CSV tables, and `earlier` are the tables that were saved there before."""

    path: Path
    suffix: str
    earlier: tuple[Path, ...] = ()

    @classmethod
    def checked(cls, place: "str | os.PathLike[str]", overwrite: bool = False) -> Self:
        where = os.fspath(place) if isinstance(place, str | os.PathLike) else ""
        if not where or "\0" in where:
            raise InputError("The place for the results has no usable name. Give a file such as results.xlsx.")
        path = Path(os.path.expanduser(where))  # noqa: PTH111  (Path.expanduser raises on an unknown user)
        suffix = "" if where.endswith(("/", os.sep)) else path.suffix.lower()
        try:
            if suffix in SUFFIXES:
                _check_file(path, overwrite)
                return cls(path, suffix)
            if suffix and not path.is_dir():
                raise InputError(
                    f"{where}: results cannot be saved as {suffix}. End the name with .xlsx, .html or .json, "
                    "or with / for a folder of CSV tables."
                )
            return cls(path, "", _check_folder(path, overwrite))
        except OSError as error:
            raise InputError(
                f"{where}: cannot be written ({error.strerror}). "
                "Choose another place, or close the program that has it open."
            ) from None


def _check_file(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise InputError(f"{path}: is a folder. Choose another name, or end it with / for CSV tables.")
    if path.is_file():
        if not overwrite:
            raise InputError(f"{path}: already exists. {_REPLACE}")
        path.open("r+b").close()  # fails if it is read-only, or if Excel on Windows has it open
    _check_writable(path.parent)


def _check_folder(folder: Path, overwrite: bool) -> tuple[Path, ...]:
    _check_writable(folder)
    present = [path for path in folder.iterdir() if path.suffix.lower() == ".csv"] if folder.is_dir() else []
    listed = _listed(folder / f"{ABOUT}.csv")
    if present and not listed:  # a scenario and a study have tables of the same names
        raise InputError(f"{folder}: holds CSV files that are not saved results. Choose a new or empty folder.")
    if present and not overwrite:
        raise InputError(f"{folder}: holds earlier results. {_REPLACE}")
    return tuple(path for path in present if path.stem in listed)


def _check_writable(folder: Path) -> None:
    """By trying it in the nearest folder that exists, which leaves nothing behind."""
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest}: is a file, and a folder is needed there. Choose another place.")
    tempfile.TemporaryFile(dir=nearest).close()


def _listed(about: Path) -> set[str]:
    """The tables that an earlier save names as its own."""
    try:
        with about.open(encoding="utf-8-sig", newline="") as file:
            fields = [row[0] for row in csv.reader(file) if row]
    except (OSError, ValueError, csv.Error):
        return set()
    tables = {field.removeprefix(TABLE) for field in fields if field.startswith(TABLE)}
    return {ABOUT, *tables} if WRITER in fields else set()
