"""The templates that turn blocks and pages into HTML. They escape all text."""

from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from cyclescope.reports.blocks import Block


@cache
def templates(simulated: bool) -> Environment:
    """Compiling them takes longer than drawing a page."""
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )

    def draw(block: Block) -> Markup:
        return getattr(environment.get_template("blocks.html").module, type(block).__name__)(block)

    environment.globals.update(simulated=simulated, draw=draw, zip=zip)
    return environment
