"""The text of a drafted configuration."""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import resources
from pathlib import Path

import jinja2
import msgspec

from pipeline.drafting.zones import ZoneDraft, guess_zones
from sensors.files.names import Name, listing, split_unit, tidy
from sensors.files.review import REQUIRED
from sensors.files.survey import Survey, survey
from sensors.readings import Signal
from sensors.units import UNITS, likely_unit, match_unit

MAX_UNUSED_LISTED = 200


@dataclass(frozen=True)
class _Sensor:
    signal: str
    source: str
    source_note: str
    unit: str
    unit_note: str


def draft_config(files: Sequence[str | Path] = ()) -> str:
    """Commented TOML that is valid as it stands. Raises InputError for a file that cannot be read."""
    found = survey([Path(file) for file in files])
    names = [name for name, value in found.typical.items() if value is not None or name.text == "analyser_mode"]
    zones = guess_zones(names)
    used = {choices[0] for zone in zones for choices in zone.choices.values()}
    unused = list(dict.fromkeys(name.text for name in found.typical if name not in used))
    environment = jinja2.Environment(trim_blocks=True, keep_trailing_newline=True, undefined=jinja2.StrictUndefined)
    environment.filters["toml"] = lambda text: msgspec.json.encode(text).decode()
    template = resources.files(__package__).joinpath("plant.toml.jinja").read_text("utf-8")
    return environment.from_string(template).render(
        files=listing(tidy(Path(file).name) for file in files),
        guessed=found.guessed,
        zones=[(zone, _sensors(zone, found), _lacking(zone)) for zone in zones],
        unused=unused[:MAX_UNUSED_LISTED],
        more_unused=len(unused) - MAX_UNUSED_LISTED,
    )


def _lacking(zone: ZoneDraft) -> list[str]:
    return [signal.label for signal in REQUIRED if signal not in zone.choices]


def _sensors(zone: ZoneDraft, found: Survey) -> list[_Sensor]:
    sensors = []
    for signal, (name, *others) in sorted(zone.choices.items()):
        source = _source(name, found)
        is_own_name = split_unit(source)[0].lower() == signal.label
        note = "" if is_own_name and not others else "GUESS, from its name"
        note += f"; or {listing(other.text for other in others[:5])}" if others else ""
        sensors.append(_Sensor(signal.label, source, note, *_unit(signal, name, found.typical[name])))
    return sensors


def _source(name: Name, found: Survey) -> str:
    """Where each file calls its one column "Value", the title that tells it from the others."""
    rivals = [other for other in found.typical if other.text == name.text and other.aliases != name.aliases]
    own = (alias for alias in name.aliases if not any(alias in other.aliases for other in rivals))
    return next(own, name.text) if rivals else name.text


def _unit(signal: Signal, name: Name, typical: float | None) -> tuple[str, str]:
    """The unit's name, and a note on where it came from."""
    default = UNITS[signal][0]
    if len(UNITS[signal]) == 1:
        return "", ""
    if name.unit and (stated := match_unit(signal, name.unit)):
        return stated.name, f"as the file says; {stated.caveat}" if stated.caveat else "as the file says"
    if typical is not None and (likely := likely_unit(signal, typical)):
        return likely.name, f"GUESS, from values of about {typical:.4g}"
    about = "" if typical is None else f" (values are about {typical:.4g})"
    return default.name, f"GUESS{about}; or {', '.join(unit.name for unit in UNITS[signal][1:5])} and others"
