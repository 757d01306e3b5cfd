"""The promises, and how a driver kept them."""

from dataclasses import dataclass
from typing import Literal

PROMISES = {
    "role": "its role is its section's",
    "settings": "Settings is a pydantic model that refuses unknown keys",
    "methods": "it has its role's methods",
    "answers": "it is built, opens, and reads",
    "types": "identity and readings have the role's types",
    "plausible": "the values are plausible",
    "pace": "it reads fast enough for its role",
    "blocking": "it leaves the event loop free",
    "in-time": "every call ends in time",
    "errors": "it raises DeviceError alone",
    "cancelling": "a cancelled read ends at once, and spoils no later one",
    "closing": "it closes twice, leaves no task, and opens again",
    "unplugged": "without its device it fails, and gives no value",
}


@dataclass(frozen=True)
class Finding:
    id: str
    status: Literal["pass", "fail", "not-tried"]
    message: str


class Findings:
    def __init__(self) -> None:
        self.failures: dict[str, str] = {}
        self._tried: set[str] = set()

    def tried(self, *promises: str) -> None:
        self._tried.update(promises)

    def fail(self, promise: str, why: str) -> None:
        self.failures.setdefault(promise, why)

    @property
    def passed(self) -> bool:
        return not self.failures

    def rows(self) -> list[Finding]:
        return [
            Finding(name, "fail", self.failures[name])
            if name in self.failures
            else Finding(name, "pass" if name in self._tried else "not-tried", text)
            for name, text in PROMISES.items()
        ]
