"""How the package tells of trouble: errors, warnings, and ways to gather both."""

from __future__ import annotations

import logging
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_log = logging.getLogger("cn_gis")
_log.addHandler(logging.NullHandler())
_collectors: ContextVar[tuple[list[str], ...]] = ContextVar("collectors", default=())


class CNError(Exception):
    """Base of every error that the package raises on purpose."""


class InputError(CNError, ValueError):
    """The input cannot give a right answer.

    ``problems`` holds one message for each cause, and ``codes`` any class codes at fault.
    """

    def __init__(self, *problems: str, codes: Iterable[str] = ()) -> None:
        super().__init__(*problems)
        self.problems = problems
        self.codes = tuple(codes)

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        lines = (f"{n}. {problem}" for n, problem in enumerate(self.problems, 1))
        return "\n".join([f"{len(self.problems)} problems with the input:", *lines])


class OutputError(CNError, OSError):
    """A result could not be written. Earlier results are untouched."""


class CNWarning(UserWarning):
    """The result stands, but rests on something that the user should know."""


def warn(message: str) -> None:
    """Warn the caller, the log, and every open :func:`collect_warnings`."""
    for collected in _collectors.get():
        if message not in collected:
            collected.append(message)
    _log.warning(message)
    warnings.warn(message, CNWarning, stacklevel=2)


@contextmanager
def collect_warnings() -> Iterator[list[str]]:
    """Yield a list that receives each distinct warning given inside the block."""
    collected: list[str] = []
    token = _collectors.set((*_collectors.get(), collected))
    try:
        yield collected
    finally:
        _collectors.reset(token)


class Problems:
    """Gathers input problems, so that the user learns of all of them from one run."""

    def __init__(self) -> None:
        self._messages: list[str] = []
        self._codes: list[str] = []

    def __bool__(self) -> bool:
        return bool(self._messages)

    def add(self, *messages: str, codes: Iterable[str] = ()) -> None:
        self._messages += [message for message in messages if message not in self._messages]
        self._codes += codes

    @contextmanager
    def gather(self) -> Iterator[None]:
        """Note an :class:`InputError` raised in the block, and go on after it."""
        try:
            yield
        except InputError as error:
            self.add(*error.problems, codes=error.codes)

    def check(self) -> None:
        if self._messages:
            raise InputError(*self._messages, codes=self._codes)


def check_choice(option: str, value: object, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(f"{option} cannot be {value!r}. Choose one of: {', '.join(choices)}.")


def spelt(name: str) -> str:
    """An argument's name as messages and the command line spell it."""
    return "--" + name.replace("_", "-")


def listing(items: Iterable[object], most: int = 10) -> str:
    """Join items for a message.

    >>> listing(range(5), most=3)
    '0, 1, 2 and 2 more'
    """
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
