"""What every table of the configuration file shares."""

import re
from pathlib import Path
from typing import Annotated, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, ValidationInfo, field_validator


class Section(BaseModel):
    """A table of the configuration file. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, validate_default=True)

    @field_validator("*", mode="before")
    @classmethod
    def _true_is_no_number(cls, value: object, info: ValidationInfo) -> object:
        if isinstance(value, bool):
            annotation = cls.model_fields[info.field_name or ""].annotation
            if bool not in (annotation, *get_args(annotation)):
                raise ValueError("should be a number or text, not true or false")
        return value


def _safe_id(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}", text):
        raise ValueError("use up to 64 letters, digits, '-', '_' and '.', starting with a letter or digit")
    return text


# Ids go into topics, tags and URLs unescaped, so they keep to a safe alphabet.
Id = Annotated[str, AfterValidator(_safe_id)]


def _beside_the_configuration(path: Path, info: ValidationInfo) -> Path:
    return (info.context or {}).get("folder", Path()) / path.expanduser()


# Relative to the configuration file, so that it means the same wherever a command is run from.
ConfigPath = Annotated[Path, AfterValidator(_beside_the_configuration)]
