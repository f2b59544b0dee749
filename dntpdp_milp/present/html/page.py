"""One self-contained HTML page around the data that its script draws from."""

import base64
import hashlib
import html
import json
from importlib.resources import files
from string import Template
from typing import Any

_SCRIPTS = (
    "dom.js",
    "chart.js",
    "occupancy.js",
    "viewport.js",
    "scene.js",
    "lettering.js",
    "paint.js",
    "feeder.js",
    "front.js",
    "profile.js",
    "outages.js",
    "listings.js",
    "plans.js",
    "gaps.js",
    "main.js",
)


def _asset(name: str) -> str:
    return (files(__package__) / "assets" / name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


def page(data: dict[str, Any]) -> str:
    style, script = _asset("page.css"), '"use strict";\n' + "\n".join(map(_asset, _SCRIPTS))
    # Only our own script and style may run, and the page can fetch nothing.
    policy = (
        f"default-src 'none'; script-src {_digest(script)}; style-src {_digest(style)}; "
        "img-src data:; base-uri 'none'; form-action 'none'"
    )
    # With no "<" left, no label can end the data block.
    text = json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
    parts = {"title": html.escape(data["title"]), "policy": policy, "style": style, "script": script}
    return Template(_asset("page.html")).substitute(parts, data=text)
