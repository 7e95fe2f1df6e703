"""The templates, scripts and styles of every page."""

from importlib.util import find_spec
from pathlib import Path
from typing import Any

import jinja2
import msgspec
import numpy as np
from markupsafe import Markup

_FOLDER = Path(__file__).parent
_SHARED_SCRIPTS = ("dom.js", "format.js", "charts.js", "zone_charts.js", "zone_tables.js", "zone.js")
_LIVE_SCRIPTS = ("overview.js", "live.js")


def plotly_script() -> bytes:
    """From plotly's package, without importing it."""
    spec = find_spec("plotly")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError("plotly, which draws the charts, is not installed")
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_bytes()


def live_script() -> bytes:
    return _static(*_SHARED_SCRIPTS, *_LIVE_SCRIPTS)


def document_script() -> bytes:
    return _static(*_SHARED_SCRIPTS, "document.js")


def render(template: str, **values: Any) -> bytes:
    """Fill a template. Every value is escaped."""
    text = _templates.get_template(template).render(style=Markup(_static("style.css").decode()), **values)
    return text.encode(errors="replace")  # a file's name may not be valid Unicode


def to_json(value: Any) -> bytes:
    """NaN and the infinities become null."""
    return _encoder.encode(value)


def _static(*names: str) -> bytes:
    return b"\n".join((_FOLDER / "static" / name).read_bytes() for name in names)


def _as_list(value: Any) -> Any:
    return np.asarray(value).tolist()


def _script_json(value: Any) -> Markup:
    """JSON that cannot end the script element around it."""
    return Markup(to_json(value).replace(b"<", rb"\u003c").decode())


_encoder = msgspec.json.Encoder(enc_hook=_as_list)
_templates = jinja2.Environment(
    loader=jinja2.FileSystemLoader(_FOLDER / "templates"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_templates.filters["script_json"] = _script_json
