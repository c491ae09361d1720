"""The commands for unattended runs."""

from collections.abc import Callable

COMMANDS: list[Callable[..., None]] = []
