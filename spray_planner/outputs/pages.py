"""HTML from a template, with all text escaped, the user's included."""

from collections.abc import Callable
from pathlib import Path

import jinja2


def page_template(file: Path, **filters: Callable[..., str]) -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters |= filters
    return environment.from_string(file.read_text("utf-8"))
