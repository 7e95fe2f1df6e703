"""Guesses which signal a column or tag is, from its name and unit. Only ever offered to the user, or shown."""

import re

from sensors.files.names import Name, fold, split_unit
from sensors.readings import SIGNALS, Signal
from sensors.units import PERCENT_SATURATION, UNITS, match_unit

# Tried in this order, on the words of a name.
_WORDS = {
    Signal.ANALYSER_MODE: r"analy[sz]er mode",
    Signal.CO2: r"e?co 2|carbon dioxide",
    Signal.NH4: r"nh [34]|ammoni\w+",
    Signal.CONDUCTIVITY: r"cond|conductivity|ec|leitf\w+",
    Signal.TEMPERATURE: r"\w*temp|\w*temp[eé]ratu+r[ea]?",
    Signal.PRESSURE: r"baro\w*|(ambient|atm\w*) press\w*|luftdruck|^pressure$",
    Signal.DO_IN: r"do (in|inflow|inlet|influent)",
    Signal.O2: r"(off ?gas|exhaust|hood) (o 2|oxygen)|(o 2|oxygen) (off ?gas|exhaust|hood)|^e?o 2$",
    Signal.DO: r"[olr]?do|d o|[dp] ?o 2|dissolved|oxygen|o 2 (sat|conc)\w*|^o 2$|sauerstoff\w*|zuurstof"
    r"|oxygène|ox[ií]geno|od",
    Signal.AIRFLOW: r"air|air ?flow|q ?air|luft\w*|lucht\w*|blower flow",
    Signal.FLOW: r"(in)?flow|q (in|inf)|influent|zulauf",
}
_NOT_A_MEASUREMENT = re.compile(r"\b(sp|set ?point|soll\w*|target|alarm|phase|valve|status|limit|jacket|m(in|ax)$)\b")
_OF_THE_AIR = re.compile(r"\b(air|ambient|outside|outdoor|panel|cabinet|gas|luft|lucht|aussen|buiten)")


def guess_signal(name: Name) -> Signal | None:
    """None where nothing speaks for one. A second DO probe is guessed as DO."""
    for text in (name.text, *name.aliases):
        base = split_unit(text)[0]
        if fold(base) in SIGNALS and fold(base) not in ("do_2", "do_3") and _fits(SIGNALS[fold(base)], name.unit):
            return SIGNALS[fold(base)]
        words = " ".join(re.findall(r"[^\W\d_]+|\d+", fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", base))))
        if _NOT_A_MEASUREMENT.search(words):
            return None
        for signal, pattern in _WORDS.items():
            if re.search(rf"\b({pattern})\b", words) and _fits(signal, name.unit):
                return None if signal is Signal.TEMPERATURE and _OF_THE_AIR.search(words) else signal
        if re.search(r"\bo 2\b", words) and match_unit(Signal.DO, name.unit) and not _fits(Signal.O2, name.unit):
            return Signal.DO
    if _OF_THE_AIR.search(fold(name.text)) and match_unit(Signal.TEMPERATURE, name.unit):
        return None
    by_unit = [signal for signal in UNITS if len(name.unit) > 1 and match_unit(signal, name.unit)]
    return by_unit[0] if len(by_unit) == 1 and by_unit[0] is not Signal.PRESSURE else None


def might_be_do(name: Name) -> bool:
    """In the file of a test that is known to be about DO."""
    by_name = re.search(r"probe|sonde|sensor|electrode|optode|^o2\b", fold(name.text)) and _fits(Signal.DO, name.unit)
    by_unit = len(name.unit) > 1 and match_unit(Signal.DO, name.unit)
    is_a_label = re.search(r"\b(s/?n|serial|id|no|number)$", fold(name.text))
    return guess_signal(name) in (None, Signal.O2) and bool(by_name or by_unit) and not is_a_label


def distinct_probes(names: list[Name]) -> list[Name]:
    """A meter that gives each reading in mg/L and in % saturation has one probe, not two."""
    in_percent = [name for name in names if match_unit(Signal.DO, name.unit) is PERCENT_SATURATION]
    others = [name for name in names if name not in in_percent]
    numbers = [{tuple(re.findall(r"\d+", name.text)) for name in group} for group in (in_percent, others)]
    return others if numbers[0] == numbers[1] else names


def _fits(signal: Signal, unit: str) -> bool:
    return not unit or (len(unit) == 1 and unit.isalpha()) or match_unit(signal, unit) is not None
