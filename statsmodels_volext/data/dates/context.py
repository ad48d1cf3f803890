"""What every reader of dates is told, and where it leaves its doubts."""

from typing import NamedTuple


class DateContext(NamedTuple):
    """
    The setting in which some labels are read as dates.

    Attributes
    ----------
    name : str
        The series or the file, as messages call it.
    dayfirst : bool or None
        Whether 01/02/2024 is 1 February, or None if the user has not said.
    doubts : list of str
        Gains a message for a reading that is likely but not certain, and for labels that only
        look like dates. Models warn of these, and ``read_data`` refuses them.
    notes : list of str, optional
        Gains a message for what ``read_data`` too only warns of. By default ``doubts`` does.
    field : str, optional
        What the title of the labels says that they number, such as "quarter" or "month".
    """

    name: str
    dayfirst: bool | None
    doubts: list[str]
    notes: list[str] | None = None
    field: str | None = None

    def note(self, message: str) -> None:
        """Leave a message that deserves a warning, and no refusal."""
        (self.doubts if self.notes is None else self.notes).append(message)

    def trial(self) -> "DateContext":
        """A copy without messages, for a reading that may be rejected."""
        return self._replace(doubts=[], notes=[])

    def accept(self, trial: "DateContext") -> None:
        """Take over the messages of a ``trial``."""
        self.doubts.extend(trial.doubts)
        for message in trial.notes or []:
            self.note(message)
