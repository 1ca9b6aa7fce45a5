"""From what a user writes for a rule, as a line of text or a mapping, to the rule."""

from collections.abc import Mapping
from typing import Any

from bineq_env.data.record import show
from bineq_env.errors import InputError
from bineq_env.plugins import load_plugin
from bineq_env.rules.parts import PRESETS, RuleParts


def from_text(text: str) -> Any:
    """A name, `part=value` pairs, or a name and then such pairs, with commas between."""
    parts: dict[str, str] = {}
    for position, item in enumerate(text.split(",")):
        key, equals, value = (word.strip() for word in item.partition("="))
        if not equals and position:
            raise InputError(
                f"The rule {text!r} has {key!r} where a part should be. Write one rule, as in make-whole,lookahead=4."
            )
        key, value = (key.replace("-", "_"), value) if equals else ("preset", key)
        if key in parts:
            raise InputError(f"The rule {text!r} gives `{key}` twice. Keep one.")
        parts[key] = value
    return from_mapping(parts, f"The rule {text!r}")


def from_mapping(parts: Mapping[str, Any], source: str = "The rule") -> Any:
    """`preset` names the rule to start from, and the other entries change its parts."""
    changes = dict(parts)
    if "preset" not in changes:
        return RuleParts.from_dict(changes, source)
    if not isinstance(name := changes.pop("preset"), str):
        raise InputError(f"{source}: preset is {show(name)}. Write a rule's name, such as make-whole.")
    if name in PRESETS:
        return RuleParts.from_dict(PRESETS[name] | changes, source)
    found = load_plugin("rule", name, built_in=PRESETS)
    if not changes:
        return found
    if not isinstance(found, RuleParts):
        raise InputError(
            f"{source}: {name!r} is not made of parts, so it has none to change. "
            "Give `mitigation` and `lookahead` as options of the clearing."
        )
    return RuleParts.from_dict(dict(found) | {"name": ""} | changes, source)
