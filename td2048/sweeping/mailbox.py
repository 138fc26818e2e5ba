"""The mailbox between the runs of a sweep and its command.

Ray gives it a process of its own. That process starts sooner because this module imports so little.
"""

from td2048.display.progress import Progress

Message = tuple[str, Progress | None, list[str]]  # The run's identity, its progress, and its notes.


class Mailbox:
    """Runs post their progress here. Ray's processes do not get Ctrl-C, so they also learn here when to stop."""

    def __init__(self) -> None:
        self._messages: list[Message] = []
        self._stopping = False

    def post(self, message: Message) -> bool:
        """Leave a message, and return whether the run should stop."""
        self._messages.append(message)
        return self._stopping

    def collect(self, stopping: bool) -> list[Message]:
        """Take all messages, and say whether the runs should stop."""
        messages = self._messages
        self._messages = []
        self._stopping = stopping
        return messages
