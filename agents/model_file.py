"""A policy's file: the zip of Stable-Baselines3, with one more member that says what it was trained on."""

import io
import json
import zipfile
from os import PathLike
from types import ModuleType
from typing import Any

from bineq_agents import saving
from bineq_agents.provenance import TrainedOn
from bineq_env import InputError

FORMAT = 1
_MEMBER = "bineq.json"
_MOST_BYTES = 64 * 2**20


def stable_baselines(needed_by: object) -> ModuleType:
    try:
        import stable_baselines3
    except ModuleNotFoundError:
        raise InputError(
            f"{needed_by}: needs Stable-Baselines3. Install the extra `rl`: pip install '.[rl]'."
        ) from None
    return stable_baselines3


def write(path: str | PathLike[str], model: Any, trained_on: TrainedOn | None) -> None:
    content = io.BytesIO()
    model.save(content)
    if trained_on:
        with zipfile.ZipFile(content, "a") as archive:
            document = {"format": FORMAT, "kind": "policy", **trained_on.model_dump(mode="json")}
            archive.writestr(_MEMBER, json.dumps(document, indent=1, allow_nan=False))
    saving.replace_file(path, content.getvalue())


def read(path: str | PathLike[str]) -> tuple[Any, TrainedOn | None]:
    """The plain JSON in the archive is checked before anything is unpickled."""
    try:
        with zipfile.ZipFile(path) as archive:
            algorithm = _algorithm(_json(archive, "data"))
            trained_on = _trained_on(archive, path) if _MEMBER in archive.namelist() else None
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path, with its .zip.") from None
    except (zipfile.BadZipFile, KeyError, TypeError, ValueError):
        raise InputError(
            f"{path}: is not a Stable-Baselines3 model. Give the zip file from `bineq train` or `model.save`."
        ) from None
    library = stable_baselines(path)
    try:
        return getattr(library, algorithm).load(path, device="cpu"), trained_on
    except Exception as error:  # unpickling can raise anything
        raise InputError(f"{path}: cannot be loaded as {algorithm} ({error!s:.200}). Save it again.") from error


def _json(archive: zipfile.ZipFile, member: str) -> Any:
    with archive.open(member) as file:
        return json.loads(file.read(_MOST_BYTES))


def _algorithm(data: Any) -> str:
    module = data["policy_class"]["__module__"]
    off_policy = next((name for name in ("DQN", "SAC", "TD3") if f".{name.lower()}." in module), None)
    return off_policy or ("PPO" if "clip_range" in data else "A2C")


def _trained_on(archive: zipfile.ZipFile, path: str | PathLike[str]) -> TrainedOn:
    source, remedy = f"{path}: {_MEMBER}", "Restore the file as bineq wrote it, or train again."
    try:
        document = _json(archive, _MEMBER)
    except ValueError:
        document = None
    if not isinstance(document, dict) or document.pop("kind", None) != "policy":
        raise InputError(f"{source} does not describe a policy. {remedy}")
    if (version := document.pop("format", None)) != FORMAT or isinstance(version, bool):
        raise InputError(
            f"{source}: format is {version!r:.40}, and this bineq reads {FORMAT}. Upgrade it, or train again."
        )
    return saving.validated(TrainedOn, document, source, remedy)
