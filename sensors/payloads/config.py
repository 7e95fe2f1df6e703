"""How a gateway's messages map to readings."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, Field, StrictBool, model_validator

from sensors.payloads.documents import dotted
from sensors.payloads.topics import check_pattern, level_names
from sensors.section import Section

SPARKPLUG_ROOT = "spBv1.0"
GOOD_QUALITIES: tuple[int | str, ...] = (True, 192, "good")
PLACEHOLDER = re.compile(r"\{([^{}]+)\}")

PayloadPath = Annotated[str, Field(min_length=1), AfterValidator(dotted)]

_JSON_KEYS = {"records", "tag", "value", "time", "time_format", "quality", "good"}
_SPARKPLUG_KEYS = {"request_rebirth", "history_first"}


class InputConfig(Section):
    """``[[inputs]]``. Paths start in a record, and are then tried in each object around it."""

    topic: Annotated[str, AfterValidator(check_pattern)]
    zone: str | None = None  # an id, or a template of {topic levels} and {paths}
    prefix: str | None = None  # a template that goes before each tag, to tell senders apart
    records: PayloadPath | None = None
    tag: PayloadPath | None = None
    value: PayloadPath | None = None
    time: PayloadPath | None = None
    time_format: str | None = None
    quality: PayloadPath | None = None
    good: list[StrictBool | int | str] = Field(default=list(GOOD_QUALITIES), min_length=1)
    request_rebirth: bool = False  # writes into the control network
    history_first: bool = False  # after a birth, the node sends what it stored before any live value

    @model_validator(mode="after")
    def _keys_fit_the_format(self) -> Self:
        if self.is_sparkplug:
            if misplaced := sorted(self.model_fields_set & _JSON_KEYS):
                raise ValueError(f"Sparkplug B fixes its own layout; remove {', '.join(misplaced)}")
            self._check_sparkplug_topic()
        elif misplaced := sorted(self.model_fields_set & _SPARKPLUG_KEYS):
            raise ValueError(f"{misplaced[0]} is for Sparkplug B, whose topics start with {SPARKPLUG_ROOT}/")
        for key, needed in (("good", "quality"), ("time_format", "time")):
            if key in self.model_fields_set and getattr(self, needed) is None:
                raise ValueError(f"{key} needs {needed}, the path at which the payload has it")
        if self.tag and not self.value:
            raise ValueError("tag needs value, the path at which a record has that tag's value")
        return self

    def _check_sparkplug_topic(self) -> None:
        levels = self.topic.split("/")
        if levels[-1] != "#" or len(levels) > 5 or (len(levels) > 3 and levels[2] != "+"):
            raise ValueError(
                "births, data and deaths must all arrive; "
                f"use the topic {SPARKPLUG_ROOT}/GROUP/# or {SPARKPLUG_ROOT}/GROUP/+/NODE/#"
            )
        for name in PLACEHOLDER.findall(f"{self.zone or ''} {self.prefix or ''}"):
            if name not in ("group", "node", "device", *level_names(self.topic)):
                raise ValueError(f"{{{name}}} is not known; use {{group}}, {{node}} or {{device}}")

    @property
    def is_sparkplug(self) -> bool:
        return self.topic.partition("/")[0] == SPARKPLUG_ROOT

    @property
    def zone_template(self) -> str | None:
        """None where messages name no zone."""
        return self.zone or ("{zone}" if "zone" in level_names(self.topic) else None)
