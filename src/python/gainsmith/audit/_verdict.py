"""The answer of an audit, and the two ways in which a certificate fails."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Verdict:
    """It is true only for a valid certificate."""

    status: Literal["valid", "invalid", "malformed"]
    claim: str = ""
    """What the certificate says, with all its conditions."""
    reason: str = ""
    """Why it is not valid."""

    def __bool__(self) -> bool:
        return self.status == "valid"

    def __str__(self) -> str:
        lines = {"status": self.status, "claim": self.claim.replace("\n", "\n" + 8 * " "), "reason": self.reason}
        return "\n".join(f"{name:8}{text}" for name, text in lines.items() if text)


class MalformedError(Exception):
    """The file is no certificate that this checker knows."""


class InvalidError(Exception):
    """The evidence does not prove the claim."""


def expect(condition: object, reason: str) -> None:
    """States a rule of the format."""
    if not condition:
        raise MalformedError(reason)


def require(condition: object, reason: str) -> None:
    """States a step of the proof."""
    if not condition:
        raise InvalidError(reason)
