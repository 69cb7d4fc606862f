"""What a reader may need to be told, because some files do not say."""

from engine.errors import InputError
from engine.feeder.fields import Name, Record, Volts


class ImportOptions(Record):
    master: Name | None = None
    """Which file of a folder or zip to open."""
    nominal_volts: Volts | None = None
    """Line to line, for tables that do not give it."""
    source_bus: Name | None = None
    """For tables that do not give it."""


class OptionNeededError(InputError):
    """The files can be opened once `option` is given. The page asks for it."""

    def __init__(self, option: str, reason: str, choices: tuple[str, ...] = ()) -> None:
        super().__init__(f"{option}: {reason}")
        self.option, self.reason, self.choices = option, reason, choices
