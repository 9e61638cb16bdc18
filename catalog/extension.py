"""`extends`: a user's file laid over a built-in one."""

from collections.abc import Sequence
from typing import Any, TypeVar

from cyclescope.catalog.errors import suggestion
from cyclescope.catalog.index_file import (
    IndexForm,
    SeriesForm,
    index_names,
    mistake,
    paper_file,
    read_form,
    shipped_form,
)

_Series = TypeVar("_Series", bound=SeriesForm)

_NOT_INHERITED = {"title", "schedule"}
# Where the user gives the key, the built-in file's values for these would describe another index.
_OUTDATED_BY = {"entities": {"except_entities", "includes_nation"}, "scale": {"unit", "wording", "recessions"}}


def built_in_form(name: str, as_paper: bool) -> IndexForm:
    """A shipped file, or the same with the changes that make it its paper's specification."""
    base = shipped_form(name)
    if not as_paper:
        return base
    changes = read_form(paper_file(name))
    kept = [series for series in base.indicators if name_of(series) not in changes.drop]
    merged = {
        "indicators": _laid_over(changes.indicators, kept),
        "settings": base.settings | changes.settings,
        "drop": [],
    }
    return base.model_copy(update=_typed(changes) | merged)


def extended(file: str, own: IndexForm, as_paper: bool) -> IndexForm:
    """The two files as one. The user's series come first, so that their numbers in messages stay right."""
    if own.extends not in index_names():
        known = index_names()
        problem = f"write one of {', '.join(known)}.{suggestion(str(own.extends), known)}"
        raise mistake(file, "extends", problem)
    base, typed = built_in_form(own.extends, as_paper), _typed(own)
    for key in ("level", "frequency", "estimator"):
        if typed.get(key, inherited := getattr(base, key)) != inherited:
            raise mistake(file, key, f"{own.extends} has {inherited!r}, which cannot change. Leave the key out.")
    names = [name_of(indicator) for indicator in base.indicators]
    for name in own.drop:
        if name not in names:
            raise mistake(file, "drop", f"{name[:60]!r} is no indicator of {own.extends}.{suggestion(name, names)}")
    outdated = _NOT_INHERITED.union(*(keys for key, keys in _OUTDATED_BY.items() if key in typed))
    kept = {key: value for key, value in _typed(base).items() if key not in outdated}
    kept["sign"] = [name for name in base.sign or () if name.lstrip("-") not in own.drop] or None
    kept["settings"] = {
        key: [item for item in value if item not in own.drop] if isinstance(value, list) else value
        for key, value in base.settings.items()
    }
    kept["wording"] = {key: text for key, text in kept.get("wording", {}).items() if key not in ("menu", "position")}
    merged = {key: kept.get(key, {}) | getattr(own, key) for key in ("settings", "minimum_observations", "wording")}
    merged["indicators"] = _laid_over(own.indicators, [i for i in base.indicators if name_of(i) not in own.drop])
    merged["references"] = _laid_over(own.references, base.references)
    return IndexForm.model_construct(**(kept | typed | merged))


def name_of(series: SeriesForm) -> str:
    return series.name or series.variable or ""


def _typed(form: IndexForm | SeriesForm) -> dict[str, Any]:
    return {key: getattr(form, key) for key in form.model_fields_set}


def _laid_over(own: Sequence[_Series], base: Sequence[_Series]) -> list[_Series]:
    """A series changes the built-in one of its name or, if it has none, of its variable. Any other is added."""
    rest, merged = list(base), []
    for series in own:
        same = [known for known in rest if name_of(known) == name_of(series)]
        same = same or [known for known in rest if series.name is None and known.variable == series.variable]
        if same:
            rest.remove(same[0])
            series = same[0].model_copy(update={"name": name_of(same[0])} | _typed(series))
        merged.append(series)
    return merged + rest
