"""Finding files in a folder whatever the case of their names."""

from pathlib import Path

from bineq_env.errors import InputError


def list_folder(folder: Path) -> list[Path]:
    """What a folder holds, without hidden files and the lock files of spreadsheets."""
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"{folder}: cannot be listed ({error.strerror}). Check its permissions.") from None


def find(folder: Path, relative: str) -> Path | None:
    """The file or folder at a relative path, or None."""
    path = folder
    for part in relative.replace("\\", "/").split("/"):
        if part in ("", ".", ".."):
            path = path.resolve().parent if part == ".." else path
            continue
        matches = [item for item in list_folder(path) if item.name.lower() == part.lower()] if path.is_dir() else []
        if not matches:
            return None
        path = next((item for item in matches if item.name == part), matches[0])
    return path
