"""The page docs/inputs.md, written from the catalog."""

from collections.abc import Iterable, Iterator

from cyclescope.catalog.routes import ROUTED_LEVELS, Route, Via, routes, unrouted

_INTRODUCTION = """\
# Inputs

Every input, its source and its state. [Getting data](getting-data.md) explains keys, the cache and mirrors.
This page is written from `catalog/routes/` by `python -m cyclescope.sources.providers.inventory > docs/inputs.md`.

The places under *Fetched from* hold the same numbers and are tried in order. Rows of one variable and frequency are
spliced, the lowest priority number on top. A *standby* is fetched only where the other rows deliver nothing.
A *required* series has a second provider, or a standby at one, and is fetched before the others.
In an id, `{postal}` and `{fips}` stand for the state, `{metro}` and `{area}` for the metro, and `{code}` for a
code that the catalog lists for each entity. A `?` marks an id that is inferred from the provider's naming scheme;
`cyclescope sources check` shows whether it works.
"""

_UNROUTED = """\
## Not fetched

Supply these in a data folder; a fit uses what it has and records what was missing. A *private* input is licensed.
A *manual* one is public but has no connector. A *historical* one exists only in print or in research data sets.
"""

_HEADINGS = {"state": "States", "metro": "Metros", "sector": "Sectors", "national": "The nation"}


def _table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    return "".join(f"| {' | '.join(cells)} |\n" for cells in (header, ("---",) * len(header), *rows))


def _place(via: Via) -> str:
    name = "" if via.id == "{code}" else f" `{via.id}`"
    file = f" in {via.file}" if via.file else ""
    return f"{via.dataset}{name}{file}{'' if via.verified else ' ?'}"


def _row(route: Route) -> tuple[str, ...]:
    state = [f"ended {route.ended}" if route.ended else "current"]
    state += [f"priority {route.priority}"] * (route.priority > 1) + ["standby"] * route.standby
    state += ["required"] * route.required
    named = route.named_entities()
    limited = route.entities or all(via.codes for via in route.via)
    coverage = f"Only {', '.join(named)}." if limited and len(named) < 20 else ""
    return (
        f"`{route.variable}`",
        route.frequency + (", adjusted" if route.adjusted else ""),
        route.source,
        "; ".join(map(_place, route.via)),
        ", ".join(state),
        f"{coverage} {'' if route.former_counties else route.note}".strip(),
    )


def _sections() -> Iterator[str]:
    yield _INTRODUCTION
    for level in ROUTED_LEVELS:
        listed = sorted((route for route in routes() if route.level == level), key=lambda route: route.variable)
        yield f"## {_HEADINGS[level]}\n"
        yield _table(("Variable", "Frequency", "Publisher", "Fetched from", "State", "Note"), map(_row, listed))
    yield _UNROUTED
    yield _table(
        ("Variables", "Level", "Publisher", "State", "Note"),
        (
            (", ".join(f"`{name}`" for name in one.variables), ", ".join(one.levels), one.source, one.state, one.note)
            for one in unrouted()
        ),
    )


def inputs_page() -> str:
    return "\n".join(_sections())


if __name__ == "__main__":
    print(inputs_page(), end="")
