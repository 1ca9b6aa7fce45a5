"""The files of saved learners, and the wording of errors in settings."""

import json
import os
import secrets
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from bineq_env import InputError

FORMAT = 1
_MOST_BYTES = 64 * 2**20


class Fields(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


Model = TypeVar("Model", bound=Fields)


def validated(model: type[Model], data: Any, source: str, remedy: str) -> Model:
    try:
        return model.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(str(step)[:60] for step in first["loc"]) or "the content"
        problem = first["msg"].removeprefix("Value error, ").replace("Input should", "should")
        if first["type"] == "extra_forbidden":
            problem = f"is not known. The fields are {', '.join(model.model_fields)}"
        raise InputError(f"{source}: {place}: {problem}. {remedy}") from None


def write(path: str | os.PathLike[str], agent: str, content: dict[str, Any]) -> None:
    text = json.dumps({"format": FORMAT, "kind": "agent", "agent": agent, **content}, indent=1, allow_nan=False)
    replace_file(path, f"{text}\n".encode())


def replace_file(path: str | os.PathLike[str], content: bytes) -> None:
    """In one step, so that a failure leaves the old one."""
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{secrets.token_hex(8)}.part"
    try:
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            raise InputError(f"{path}: is not a file that can be replaced. Choose another name.")
        target.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def read(path: str | os.PathLike[str], agent: str) -> dict[str, Any]:
    """What `write` was given, after checking that the file is of this version and of this agent."""
    document = _parse(path)
    if (kind := document.pop("kind", None) if isinstance(document, dict) else None) != "agent":
        raise InputError(
            f"{path}: is not a saved agent, since kind is {kind!r:.40} and not 'agent'. "
            "Give a file from `--save-agents` or `agent.save`."
        )
    if (version := document.pop("format", None)) not in (FORMAT, str(FORMAT)) or isinstance(version, bool):
        raise InputError(
            f"{path}: format is {version!r:.40}, and this bineq reads {FORMAT}. Upgrade it, or save again."
        )
    if (saved := document.pop("agent", None)) != agent:
        raise InputError(f"{path}: agent is {saved!r:.40}, and not {agent!r}. Load it under the name that it has.")
    return document


def _parse(path: str | os.PathLike[str]) -> Any:
    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for key, value in pairs:
            if key in result:
                raise InputError(f"{path}: the key {key!r:.60} appears twice. Keep one.")
            result[key] = value
        return result

    try:
        with Path(path).open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)}). Check the path.") from None
    if len(content) > _MOST_BYTES:
        raise InputError(f"{path}: is above the limit of {_MOST_BYTES // 2**20} MB. Give a saved agent.")
    if not content.strip():
        raise InputError(f"{path}: is empty. Save the agent again.")
    if content.startswith(b"PK"):
        raise InputError(f"{path}: is a zip file. Seat a Stable-Baselines3 model as policy@{path}.")
    try:
        return json.loads(content, object_pairs_hook=table)  # which knows UTF-8, -16 and -32, and their marks
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}: is not JSON ({error.msg}). Correct it, or save again."
        ) from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError(f"{path}: is not JSON in UTF-8. Save the agent again.") from None
