"""The exceptions of the package."""


class InputError(ValueError):
    """Input that cannot be used. The message names the place and the cause."""

    def __init__(self, message: str, kind: str = "usage") -> None:
        super().__init__(message)
        self.kind = kind
        """What is at fault: "usage", "file", "content", "problem", "too-large" or "system"."""


class NoGainError(ValueError):
    """A gain was asked of a result that has none. The message says why not."""
