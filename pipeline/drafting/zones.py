"""Guesses a plant's zones, and their sensors, from the names in its exports."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from sensors.files.guesses import distinct_probes, guess_signal, might_be_do
from sensors.files.names import Name, fold, split_unit, squeeze
from sensors.files.review import REQUIRED
from sensors.files.routing import ZONES_OWN
from sensors.readings import DO_PROBES, Signal

MAX_ZONES = 1000


@dataclass
class ZoneDraft:
    id: str
    name: str = ""  # as a zone column has it
    choices: dict[Signal, list[Name]] = field(default_factory=dict)  # the likeliest first


def guess_zones(names: list[Name]) -> list[ZoneDraft]:
    """One for each value of a zone column, or else one for each DO."""
    labels = list(dict.fromkeys(name.zone for name in names if name.zone))[:MAX_ZONES]
    if labels:
        zones = [ZoneDraft(label, label, _by_signal([n for n in names if n.zone in ("", label)])) for label in labels]
    else:
        zones = _zones_by_probe(_by_signal(names))
    taken: set[str] = set()
    for number, zone in enumerate(zones, start=1):
        safe = re.sub(r"[^A-Za-z0-9_.-]+", "-", zone.id).strip("_.-")[:50]
        zone.id = safe if safe and safe not in taken else f"{safe or 'zone'}-{number}"
        taken.add(zone.id)
    return zones


def _by_signal(names: list[Name]) -> dict[Signal, list[Name]]:
    found: dict[Signal, list[Name]] = defaultdict(list)
    for name in names:
        if (signal := guess_signal(name)) is not None:
            found[signal].insert(0 if _base(name) == squeeze(signal.label) else len(found[signal]), name)
    if probes_found := found.get(Signal.DO) or list(filter(might_be_do, names))[:1]:
        found[Signal.DO] = distinct_probes(probes_found)
    probes = {_base(name): name for name in found.get(Signal.DO, ())}
    if "do" in probes:  # the product's own names, so do_2 is a second probe and not a second zone
        for probe in DO_PROBES[1:]:
            if further := probes.get(squeeze(probe.label)):
                found[Signal.DO].remove(further)
                found[probe] = [further]
    # Beside a DO probe, a flow that says no more is most often the air's.
    if Signal.AIRFLOW not in found and any(not name.unit for name in found.get(Signal.FLOW, ())):
        found[Signal.AIRFLOW] = found.pop(Signal.FLOW)
    return dict(found)


def _base(name: Name) -> str:
    return squeeze(split_unit(name.text)[0])


def _zones_by_probe(by_signal: dict[Signal, list[Name]]) -> list[ZoneDraft]:
    probes = by_signal.get(Signal.DO, [])[:MAX_ZONES]
    if len(probes) < 2:
        return [ZoneDraft("basin1", choices=by_signal)]
    zones = []
    for number, probe in enumerate(probes):
        choices = {Signal.DO: [probe]}
        for signal, candidates in by_signal.items():
            if signal is not Signal.DO and (ranked := _nearest_first(candidates, number, probes, signal)):
                choices[signal] = ranked
        zones.append(ZoneDraft(f"basin{number + 1}", choices=choices))
    return zones


def _nearest_first(candidates: list[Name], number: int, probes: list[Name], signal: Signal) -> list[Name]:
    """By the words and numbers shared with this probe's name and not with every probe's, and then by position."""
    own = _words(probes[number]) - (_words(probes[0]) & _words(probes[-1]))
    position = {name: (index - number) % len(candidates) for index, name in enumerate(candidates)}
    ranked = sorted(candidates, key=lambda name: (-len(own & _words(name)), position[name]))
    has_one_each = len(candidates) >= len(probes)
    is_anothers = signal in ZONES_OWN and signal not in REQUIRED and not own & _words(ranked[0])
    return [] if is_anothers and not has_one_each else ranked


def _words(name: Name) -> set[str]:
    return set(re.findall(r"c?o2|nh4|[^\W\d_]+|\d+", fold(split_unit(name.text)[0])))
