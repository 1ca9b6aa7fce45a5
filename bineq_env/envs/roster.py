"""Who the agents are, and which plants each acts for."""

from bineq_env.data.scenario import Scenario
from bineq_env.envs.options import EnvOptions
from bineq_env.errors import InputError, suggest


class Roster:
    """`plants` names the generators and then the stores that bid. Everything else counts them by that position.

    By agent, `acts_for` has the plants that it decides for, and `paid_for` those whose profit it gets. `owner` is
    each plant's agent, and `slots` the most plants that any agent has.
    """

    def __init__(self, scenario: Scenario, options: EnvOptions) -> None:
        self._scenario, self._owners = scenario.name, options.firms if options.owners else {}
        self.stores = [store.name for store in scenario.storage]
        self.generators = [generator.name for generator in scenario.generators]
        if options.storage_agents:
            self._check_stores()
        self.plants = self.generators + self.stores * options.storage_agents
        self.index = {name: g for g, name in enumerate(self.plants)}
        firms = {
            firm: tuple(self.position(name, "firms") for name in members) for firm, members in options.firms.items()
        }
        firm_of = {g: firm for firm, members in firms.items() for g in members}
        if options.owners:
            self._check_owners(firms)
        self.owner = [firm_of.get(g, name) if options.owners else name for g, name in enumerate(self.plants)]
        self.paid_for = {agent: firms[firm_of[g]] if g in firm_of else (g,) for g, agent in enumerate(self.owner)}
        self.acts_for = self.paid_for if options.owners else {name: (g,) for name, g in self.index.items()}
        self.slots = max(map(len, self.acts_for.values()))

    def position(self, name: str, where: str) -> int:
        if name in self.index:
            return self.index[name]
        if name in self.stores:
            remedy = "It is a storage: set storage_agents=True to let it bid."
        elif name in self._owners:
            remedy = "It is a firm: name one of its plants, or use `portfolio`."
        else:
            remedy = suggest(name, self.index)
        raise InputError(f"{where}: {self._scenario} has no generator {name!r}. {remedy}")

    def agent(self, name: str, where: str) -> str:
        if name not in self.acts_for:
            if name in self.index:
                owner = self.owner[self.index[name]]
                raise InputError(f"{where}: {name} belongs to {owner!r}, which acts for it. Name that firm.")
            self.refuse(name, where)
        return name

    def refuse(self, name: str, where: str) -> None:
        """For a name that is neither an agent's nor a plant's."""
        if self._owners and name not in self.stores:
            known = [*self.acts_for, *self.index]
            raise InputError(f"{where}: {self._scenario} has no firm or generator {name!r}. {suggest(name, known)}")
        self.position(name, where)

    def is_store(self, g: int) -> bool:
        return g >= len(self.generators)

    def _check_stores(self) -> None:
        if not self.stores:
            raise InputError(f"storage_agents: {self._scenario} has no storage. Leave the option out.")
        for name in self.stores:
            if name in self.generators:
                raise InputError(f"storage_agents: a storage and a generator are both named {name!r}. Rename one.")

    def _check_owners(self, firms: dict[str, tuple[int, ...]]) -> None:
        if not firms:
            raise InputError("owners: there are no firms. Give `firms`, such as {'south': ['g7', 'g8']}.")
        for firm, members in firms.items():
            if not members:
                raise InputError(f"firms: {firm!r} owns nothing. Give it a plant, or leave it out.")
            if firm in self.index and members != (self.index[firm],):
                raise InputError(f"firms: {firm!r} is also the name of a plant. With `owners`, rename the firm.")
