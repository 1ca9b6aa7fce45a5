"""A rule put together from parts. The named rules are presets of these."""

from functools import partial
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from bineq_env.data.fields import Amount
from bineq_env.data.market import Market
from bineq_env.data.promise import Basis, Promise
from bineq_env.errors import InputError
from bineq_env.rules.joint import clear_jointly
from bineq_env.rules.lookahead import looking_ahead
from bineq_env.rules.mitigation import mitigating
from bineq_env.rules.outcome import Outcome
from bineq_env.rules.two_stage import Prices, clear_in_two_stages
from bineq_env.solver.options import THRESHOLDS, ClearingOptions, RuleSettings

Payments = Literal["none", "losses", "active-losses", "losses-by-period", "lost-opportunity", "oneill", "vcg"]

CORE = ("commitment", "prices", "payments")
PRESETS: dict[str, dict[str, Any]] = {
    name: dict(zip(CORE, parts))
    for name, parts in {
        "binary-equilibrium": ("joint", "marginal", "lost-opportunity"),
        "no-loss": ("joint", "marginal", "losses"),
        "no-loss-active": ("joint", "marginal", "active-losses"),
        "make-whole": ("welfare", "marginal", "losses"),
        "lost-opportunity": ("welfare", "marginal", "lost-opportunity"),
        "uncompensated": ("welfare", "marginal", "none"),
        "oneill": ("welfare", "marginal", "oneill"),
        "relaxed": ("welfare", "relaxed", "losses"),
        "convex-hull": ("welfare", "convex-hull", "lost-opportunity"),
        "aic": ("welfare", "aic", "losses"),
        "pay-as-bid": ("welfare", "as-bid", "none"),
        "vcg": ("welfare", "marginal", "vcg"),
    }.items()
}
# The winner of benchmarks/rule_search.py.
PRESETS["mitigated"] = PRESETS["make-whole"] | {
    "mitigation": "conduct-and-impact",
    "conduct_share": 0.2,
    "impact_share": 0.1,
    "lookahead": 6,
}
_SETTINGS = ("compensation_weight", *RuleSettings.model_fields)
_NO_EFFECT = {"mitigation": "none", "lookahead": 0}
_BASES: dict[Payments, Basis] = {
    "none": "nothing",
    "losses": "loss",
    "active-losses": "active-loss",
    "losses-by-period": "period-loss",
    "lost-opportunity": "deviation",
    "oneill": "contract",
    "vcg": "vcg",
}
_NOT_JOINT = {
    "none": "with nothing paid, there is nothing to weigh against welfare",
    "oneill": "signed contracts would reward the operator for the highest prices",
    "vcg": "VCG payments make true offers best only if the commitment maximises welfare",
    "losses-by-period": "the joint solver bounds only claims over the whole day",
}
_VCG_AHEAD = "VCG pays for the welfare of all that is cleared, and with `lookahead` part of that is never settled"


class RuleParts(RuleSettings):
    """A market rule, stated by its parts. The defaults are those of `make-whole`.

    `name` is its `spec` unless you give one. The options of a clearing override the settings of the same names.
    """

    name: str = Field(default="", max_length=300, description="what results call it")
    commitment: Literal["welfare", "joint"] = Field(default="welfare", description="what the schedule maximises")
    prices: Prices = Field(default="marginal", description="how energy and reserves are priced")
    payments: Payments = Field(default="losses", description="what generators get beside the prices")
    compensation_weight: Amount | None = Field(default=None, description="of a joint commitment; by default 1")

    @model_validator(mode="before")
    @classmethod
    def _as_bid_is_all(cls, data: Any) -> Any:
        return {"payments": "none", **data} if isinstance(data, dict) and data.get("prices") == "as-bid" else data

    @model_validator(mode="after")
    def _check(self) -> Self:
        if reason := self._why_meaningless():
            raise ValueError(reason)
        # Rules that do the same are equal, and have the same spec.
        self.__dict__.update({key: None for key, idle in _NO_EFFECT.items() if getattr(self, key) == idle})
        if self.name in PRESETS and self.name != self.spec:
            raise ValueError(f"name is {self.name!r}, which is a preset with other parts. Choose another name.")
        self.__dict__["name"] = self.name or self.spec
        return self

    @property
    def spec(self) -> str:
        """The parts as one line of text, which every `rule=` and `--rule` reads back."""
        core = {key: getattr(self, key) for key in CORE}
        if whole := next((name for name, parts in PRESETS.items() if parts == core | self._settings), None):
            return whole
        preset = next((name for name, parts in PRESETS.items() if parts == core), None)
        changes = (f"{key}={str(value).removesuffix('.0')}" for key, value in self._settings.items())
        return ",".join([preset or f"prices={self.prices},payments={self.payments}", *changes])

    @property
    def incentive_compatible(self) -> bool:
        """Its payments leave no unit a gain from another schedule at the announced prices."""
        return self.payments == "lost-opportunity"

    def replace(self, **changes: Any) -> Self:
        """A copy with other parts. It is another rule, and so does not keep the name."""
        return super().replace(**{"name": "", **changes})

    def options_from(self, options: ClearingOptions) -> ClearingOptions:
        """These options, with the rule's own settings wherever they give none."""
        unset = {key: value for key, value in self._settings.items() if not options.gives(key)}
        return options.replace(**unset) if unset else options

    def clear(self, market: Market, options: ClearingOptions) -> Outcome:
        options = self.options_from(options)
        if options.lookahead and self.payments == "vcg":
            raise InputError(f"The rule {self.name!r} cannot look ahead: {_VCG_AHEAD}. Drop `lookahead`.")
        return mitigating(partial(looking_ahead, self._clear_as_offered), market, options)

    def _clear_as_offered(self, market: Market, options: ClearingOptions) -> Outcome:
        promise = Promise(
            incentive_compatible=self.incentive_compatible,
            supports_dispatch=self.prices in ("marginal", "as-bid"),
            # Taking back a unit's profit at marginal prices, or refunding its loss, leaves it exactly its offer.
            pays="contract" if self.prices == "as-bid" else _BASES[self.payments],
            covers_costs=self.prices == "aic",
        )
        if self.commitment == "joint":
            return clear_jointly(self.name, promise, market, options)
        return clear_in_two_stages(self.name, self.prices, promise, market, options)

    @property
    def _settings(self) -> dict[str, Any]:
        return {key: value for key in _SETTINGS if (value := getattr(self, key)) is not None}

    def _why_meaningless(self) -> str | None:
        joint, prices, payments = self.commitment == "joint", self.prices, self.payments
        if joint and prices != "marginal":
            return (
                f"A joint commitment chooses among the prices that support the dispatch, so they cannot be {prices!r}. "
                "Use prices=marginal or commitment=welfare."
            )
        if joint and payments in _NOT_JOINT:
            return f"payments={payments} cannot be joint: {_NOT_JOINT[payments]}. Use commitment=welfare."
        if not joint and self.compensation_weight is not None:
            return (
                "compensation_weight has no effect on a commitment of best welfare. Drop it, or use commitment=joint."
            )
        if prices == "as-bid" and payments != "none":
            return "prices=as-bid pays each unit its whole offer, so nothing is left to pay. Use payments=none."
        if payments == "oneill" and prices != "marginal":
            return "O'Neill's contracts are duals of the program that gives marginal prices. Use prices=marginal."
        if payments == "vcg" and self.lookahead:
            return f"{_VCG_AHEAD}. Drop `lookahead`."
        if self.fast_start_hours is not None and prices != "fast-start":
            return "fast_start_hours has no effect on these prices. Drop it, or use prices=fast-start."
        if self.mitigation != "conduct-and-impact" and (given := [key for key in THRESHOLDS if key in self._settings]):
            return f"{given[0]} has no effect without mitigation. Drop it, or add mitigation=conduct-and-impact."
        return None


def fixes_schedule(rule: object) -> bool:
    """Whether it is known to commit for welfare alone, so that it can keep no budget."""
    return isinstance(rule, RuleParts) and rule.commitment == "welfare"
