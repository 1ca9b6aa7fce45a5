"""The section `Reserves`, in the form of version 0.2 or of the later ones."""

from typing import Any

import numpy as np

from bineq_env.data.record import show
from bineq_env.errors import suggest
from bineq_env.formats.unitcommitment_jl.instance import Entry, Instance, compact
from bineq_env.formats.unitcommitment_jl.records import OldReserves, ReserveProduct, Thermal

_OLD_NAME = "spinning"
_NOT_SPINNING = ("flexiramp", "up-frp", "down-frp", "non-spinning")


class Reserves:
    """The spinning products. One that is hard has no `shortfall_cost` yet."""

    def __init__(self, instance: Instance, is_wanted: bool) -> None:
        self.instance, self.is_wanted = instance, is_wanted
        self.products: dict[str, dict[str, Any]] = {}
        self.names: list[str] = []
        section = instance.sections.reserves
        # The form is told from the content, since older files state no version.
        self.is_old = any(isinstance(entry, list | int | float) for entry in section.values())
        if self.is_old:
            self._read_old(instance.entry(OldReserves, section, "Reserves"))
            return
        self._read(list(instance.entries(ReserveProduct, section, "Reserves")))
        if self.products and instance.parameters.data.reserve_penalty is not None:
            instance.omit_key("Parameters", "Reserve shortfall penalty ($/MW)")

    def offered_by(self, unit: Entry[Thermal]) -> list[str]:
        if not self.is_wanted:
            return []
        for name in unit.data.eligibility:
            if name not in self.names and self.instance.sections.reserves:
                hint = "Use `Provides spinning reserves?` in this form." if self.is_old else suggest(name, self.names)
                raise unit.error("eligibility", f"has {show(name)}, which is not a product in `Reserves`. {hint}")
        if self.is_old:
            return [] if unit.constant("spins") is False else list(self.products)
        if self.products and unit.data.spins is not None:
            self.instance.omit_key("Generators", "Provides spinning reserves?")
        return [name for name in self.products if name in unit.data.eligibility]

    def _read_old(self, section: Entry[OldReserves]) -> None:
        for field in ("flexible_up", "flexible_down"):
            if section.series(field).any():
                self.instance.omit("reserves that are not spinning", section.key(field).strip("`"))
        self._add(_OLD_NAME, section.series("spinning"), self.instance.parameters, "reserve_penalty")

    def _read(self, products: list[Entry[ReserveProduct]]) -> None:
        self.names = [product.name for product in products]
        for product in products:
            kind = product.data.kind.lower()
            if kind == "spinning":
                self._add(product.name, product.series("amount"), product, "penalty")
            elif kind in _NOT_SPINNING:
                self.instance.omit("reserves that are not spinning", product.name)
            else:
                raise product.error("kind", f"is {show(product.data.kind)}. Write spinning, non-spinning or flexiramp.")
        for product in products:
            if self.is_wanted and product.data.parent in self.products:
                raise product.error(
                    "parent",
                    "lets one MW count for two products, which the model cannot do. "
                    "Remove it and lower the parent's amount, or give the option no_reserves.",
                )

    def _add(self, name: str, amount: np.ndarray, owner: Entry[Any], penalty_field: str) -> None:
        if not amount.any():
            return
        self.products[name] = {"name": name, "requirement": compact(amount)}
        penalty = owner.constant(penalty_field) if self.is_wanted else None
        if penalty is not None and penalty >= 0:
            self.products[name]["shortfall_cost"] = penalty / self.instance.step_hours
