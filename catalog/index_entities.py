"""The entities of an index file: a user's own regions, or the catalog's states, metros or sectors."""

import re
from collections.abc import Mapping, Sequence

from cyclescope.catalog.errors import suggestion
from cyclescope.catalog.index_file import IndexForm, mistake, one_line
from cyclescope.catalog.places import NATION, entity_name, entity_names, is_entity

_MOST_ENTITIES = 2000
_SAFE_CODE = re.compile(r"[^\W_](?:[\w.-]{0,30}[^\W_])?")


def names_of(file: str, form: IndexForm) -> dict[str, str]:
    """The name of each entity, by code."""
    typed = form.entities
    if isinstance(typed, dict | list) and len(typed) > _MOST_ENTITIES:
        raise mistake(file, "entities", f"it lists {len(typed):,}; the limit is {_MOST_ENTITIES:,}.")
    names = _region_names(file, typed) if form.level == "region" else _catalog_names(file, form)
    excepted = spelled_codes(file, "except_entities", form.except_entities, names)
    return {code: name for code, name in names.items() if code not in excepted}


def nation_of(file: str, form: IndexForm, names: Mapping[str, str]) -> str | None:
    if form.level != "region":
        if form.nation not in (None, NATION):
            raise mistake(file, "nation", f"at the level {form.level} the nation is {NATION}.")
        return NATION
    if form.nation is None:
        return None
    codes = {name.upper(): code for code, name in names.items()} | {code.upper(): code for code in names}
    if form.nation.upper() not in codes:
        _check_code(file, "nation", form.nation)
    return codes.get(form.nation.upper(), form.nation)


def spelled_codes(file: str, key: str, typed: Sequence[str], names: Mapping[str, str]) -> tuple[str, ...]:
    """Codes in any letter case, as `names` spells them."""
    spelled = {code.upper(): code for code in names}
    for code in typed:
        if code.upper() not in spelled:
            named = "".join(f" Its code is {known}." for known, name in names.items() if name == code)
            raise mistake(file, key, f"{code[:60]!r} is not among the entities.{named or suggestion(code, names)}")
    return tuple(spelled[code.upper()] for code in typed)


def _region_names(file: str, typed: object) -> dict[str, str]:
    if not isinstance(typed, dict) or not typed:
        fix = '[entities] and under it lines such as BY = "Bavaria", or level = "state" for US states'
        raise mistake(file, "entities", f"write {fix}.")
    seen: dict[str, str] = {}
    names = {}
    for code, name in typed.items():
        _check_code(file, key := f"entities.{code:.60}", code)
        if (first := seen.setdefault(code.upper(), code)) != code:
            raise mistake(file, key, f"it differs from {first} only in letter case.")
        if not isinstance(name, str):
            dotted = " A code with a point goes in quotes too." * isinstance(name, dict)
            raise mistake(file, key, f"write the region's name in quotes.{dotted}")
        try:
            names[code] = one_line(name)
        except ValueError as error:
            raise mistake(file, key, f"{error}.") from None
    return names


def _catalog_names(file: str, form: IndexForm) -> dict[str, str]:
    level, typed = form.level, form.entities
    known = list(entity_names(level)) or [NATION]
    if typed is not None and (not isinstance(typed, list) or not typed):
        fix = f'list codes, as in entities = ["{known[0]}"]. For places of your own, leave the key level out'
        raise mistake(file, "entities", f"at the level {level}, which is of the United States, {fix}.")
    codes = [str(code).strip().upper() for code in typed or known] + [NATION] * form.includes_nation
    for number, code in enumerate(codes, 1):
        if not is_entity(level, code):
            problem = f"{code[:60]!r} is not a code of the level {level}.{suggestion(code, known)}"
            raise mistake(file, f"entities[{number}]", problem)
    return {code: entity_name(level, code) for code in codes}


def _check_code(file: str, key: str, code: str) -> None:
    if not _SAFE_CODE.fullmatch(code):
        raise mistake(file, key, "a code has up to 32 letters and digits, with only - _ or . between them.")
