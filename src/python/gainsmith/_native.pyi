from collections.abc import Callable, Sequence
from typing import TypedDict

__version__: str

class Drawing:
    @staticmethod
    def of_certificate(json: str, seconds: float) -> Drawing | None: ...
    def html(self, seconds: float) -> str: ...

class Reply(TypedDict):
    is_yes: bool
    json: str
    text: str
    html: str
    certificate: str | None
    warnings: list[str]
    drawing: Drawing

def is_formula(text: str) -> bool: ...
def option_names(job: str) -> list[str]: ...
def run(
    job: str, given: Sequence[tuple[str, tuple[str, bytes] | bool | str]], progress: Callable[[int, int], object] | None
) -> Reply: ...
