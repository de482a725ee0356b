"""Fills the template, and keeps the page small enough to mail."""

import base64
import functools
import hashlib
from importlib import resources

import jinja2
from markupsafe import Markup

from qprp_batch.audit import wording
from qprp_batch.audit.findings import Findings
from qprp_batch.model.errors import printable
from qprp_batch.report import charts, listings, overview
from qprp_batch.report.maps.drawing import worst_networks
from qprp_batch.run.folder import RunFolder
from qprp_batch.storage.location import Location

REPORT = "report.html"
MOST_BYTES = 4_000_000
MOST_ROWS = 1_000  # in each table; halved until the page fits
LONGEST_TEXT = 1_000


def write_report(run: RunFolder) -> Location:
    """Write the run's report.html from its tables."""
    file = run.path(REPORT)
    file.write_bytes(render(run))
    return file


def render(run: RunFolder) -> bytes:
    findings = Findings(run)
    script = _resource("report.js")
    content = {
        "style": Markup(_resource("report.css")),
        "script": Markup(script),
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        "manifest": run.manifest,
        "findings": findings,
        "overview": overview.overview(findings),
        "drawings": worst_networks(findings),
        "spread": charts.spread(findings),
        "times": charts.times(run),
    }
    tables = listings.all_listings(findings, MOST_ROWS)
    most_rows = MOST_ROWS
    while (
        len(page := _template().render(content, tables=tables, most_rows=most_rows).encode()) > MOST_BYTES and most_rows
    ):
        most_rows //= 2
    return page


@functools.cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, finalize=_as_text, undefined=jinja2.StrictUndefined)
    environment.trim_blocks = environment.lstrip_blocks = True
    return environment.from_string(_resource("report.html"), globals={"zip": zip, "counted": wording.counted})


def _resource(name: str) -> str:
    return (resources.files("qprp_batch.report") / "templates" / name).read_text(encoding="utf-8")


def _as_text(value: object) -> object:
    """Every value that the template prints: cut when long, with control characters spelt out. Jinja then escapes it."""
    if type(value) is not str or (len(value) <= LONGEST_TEXT and value.isprintable()):
        return value
    return printable(value if len(value) <= LONGEST_TEXT else value[:LONGEST_TEXT] + "...")
