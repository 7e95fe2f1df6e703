"""A file that can be read in more than one way."""

from collections.abc import Iterable

from sensors.errors import InputError
from sensors.files.config import Options


class Ambiguous(InputError):
    """The setting ``key`` settles it. The likeliest of the ``choices`` comes first."""

    def __init__(self, cause: str, options: Options, key: str, choices: Iterable[str]) -> None:
        self.key, self.choices = key, list(choices)
        super().__init__(f"{cause}; set {' or '.join(options.setting(key, choice) for choice in self.choices)}")
