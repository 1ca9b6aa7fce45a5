"""What all learners share: a menu of moves, settings, and saving."""

from os import PathLike
from typing import Annotated, Any, ClassVar, Generic, Self, TypeVar

from pydantic import AfterValidator, Field

from bineq_agents import saving
from bineq_agents.moves import MOVES, Plan, default_moves, plan_of
from bineq_agents.saving import Fields
from bineq_env import InputError, View

Share = Annotated[float, Field(ge=0, le=1)]
Money = Annotated[float, Field(ge=-1e100, le=1e100)]
Tally = Annotated[int, Field(ge=0, le=10**15)]


def _known(move: str) -> str:
    if move not in MOVES and not (move and set(move) <= {"0", "1"}):
        raise ValueError(f"{move!r:.40} is no move. Use a plan such as '0110', or one of {', '.join(MOVES)}")
    return move


class Settings(Fields):
    """`moves` is the menu, by default chosen on the first day to suit its length. Without `learning`, it only plays."""

    moves: Annotated[tuple[Annotated[str, AfterValidator(_known)], ...], Field(min_length=1)] | None = None
    learning: bool = True


class OfferSettings(Settings):
    """`offers`: it also learns mark-ups. By default it does so if its first day has `actions="offer"`."""

    offers: bool | None = None


S = TypeVar("S", bound=Settings)
M = TypeVar("M", bound=Fields)


class Learner(Generic[S, M]):
    """`settings` are the keywords that it was made with, and `memory` is all that it has learnt."""

    name: ClassVar[str]
    _settings_type: type[S]
    _memory_type: type[M]

    def __init__(self, **settings: Any) -> None:
        self.settings = saving.validated(self._settings_type, settings, self.name, "Correct the keyword.")
        self.memory = self._memory_type()

    @property
    def actions(self) -> str | None:
        return "offer" if getattr(self.settings, "offers", False) else None

    def save(self, path: str | PathLike[str]) -> None:
        """Write the settings and the memory as JSON."""
        content = {"settings": self.settings.model_dump(mode="json"), "memory": self.memory.model_dump(mode="json")}
        saving.write(path, self.name, content)

    @classmethod
    def load(cls, path: str | PathLike[str], **settings: Any) -> Self:
        """A saved learner, which goes on learning unless `learning=False`. Other keywords change its settings."""
        content, remedy = saving.read(path, cls.name), "Correct it, or save the agent again."
        if content.keys() != {"settings", "memory"}:
            odd = min(content.keys() ^ {"settings", "memory"})
            raise InputError(f"{path}: {odd[:60]} is {'not a known field' if odd in content else 'missing'}. {remedy}")
        saved = saving.validated(cls._settings_type, content["settings"], f"{path}: settings", remedy)
        for fixed in sorted(settings.keys() & {"moves", "offers"}):
            raise InputError(f"{path}: what it has learnt depends on `{fixed}`. Make a new agent to change that.")
        agent = cls(**{**dict(saved), **settings})
        agent.memory = saving.validated(cls._memory_type, content["memory"], f"{path}: memory", remedy)
        if not agent._memory_fits():
            raise InputError(f"{path}: memory does not have one entry for each of its moves and offers. {remedy}")
        return agent

    def _memory_fits(self) -> bool:
        raise NotImplementedError

    def _plans(self, view: View) -> list[Plan]:
        """Today's plan for each move. The first day settles the settings that were left open."""
        settings, periods = self.settings, len(view.schedule)
        if settings.moves is None:
            settings.moves = default_moves(periods)
        if isinstance(settings, OfferSettings) and settings.offers is None:
            settings.offers = view.options.actions == "offer"
        for move in settings.moves:
            if move not in MOVES and len(move) != periods:
                raise InputError(
                    f"The {self.name} agent of {view.name} has the move {move!r}, but the day has {periods} periods. "
                    "Use a scenario like the one that it was made for, or a new agent."
                )
        return [plan_of(move, view) for move in settings.moves]
