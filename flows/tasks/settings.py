"""Sharing a run's `--set` values among its indices, in which one key may mean different things."""

from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any

from cyclescope.catalog.definitions import IndexDefinition
from cyclescope.catalog.errors import InputError, suggestion
from cyclescope.models.indices.settings import configured, settings_model

Changes = dict[str, Any]


def assign_settings(
    definitions: Sequence[IndexDefinition], settings: Mapping[str, Any]
) -> tuple[dict[str, Changes], list[str]]:
    """The changes by index, and for each setting a line that says where it went.

    `index.key` must be valid for that index, and beats `key`. A bare `key` goes to every index in which its value is
    valid, and is refused only if there is none.
    """
    keys = {definition.name: list(settings_model(definition).model_fields) for definition in definitions}
    for name in settings:
        if not any(name in (key, f"{index}.{key}") for index, own in keys.items() for key in own):
            known = sorted({key for own in keys.values() for key in own})
            raise InputError(f"Unknown setting {name!r}. The settings are {', '.join(known)}.{suggestion(name, known)}")
    changes: dict[str, Changes] = {}
    takers: dict[str, list[str]] = {name: [] for name in settings}
    refusals: dict[str, dict[str, str | None]] = {name: {} for name in settings}
    for definition in definitions:
        index = definition.name
        strict = {key: settings[f"{index}.{key}"] for key in keys[index] if f"{index}.{key}" in settings}
        offered = {key: settings[key] for key in keys[index] if key in settings and key not in strict}
        changes[index] = _most_that_is_valid(definition, strict, offered)
        for key in changes[index]:
            takers[f"{index}.{key}" if key in strict else key].append(index)
        for key in offered.keys() - changes[index].keys():
            refusals[key][index] = _fault(definition, changes[index] | {key: offered[key]})
    lines = []
    for name, value in settings.items():
        if refusals[name] and not takers[name]:
            raise InputError(" ".join(map(str, refusals[name].values())))
        refused = "".join(f" Not applied to {index}: {fault}" for index, fault in refusals[name].items())
        lines.append(f"{name}={value} applies to {', '.join(takers[name]) or 'no further index'}.{refused}")
    return changes, lines


def _most_that_is_valid(definition: IndexDefinition, strict: Changes, offered: Changes) -> Changes:
    """Values are tried in sets, from the largest, because some are valid only together: `sweeps` with `burn_in`."""
    for size in range(len(offered), 0, -1):
        for chosen in combinations(sorted(offered), size):
            changes = strict | {key: offered[key] for key in chosen}
            if _fault(definition, changes) is None:
                return changes
    configured(definition, strict)  # raises if these are at fault, so that no bare key is blamed
    return strict


def _fault(definition: IndexDefinition, changes: Changes) -> str | None:
    try:
        configured(definition, changes)
    except InputError as error:
        return str(error)
    return None
