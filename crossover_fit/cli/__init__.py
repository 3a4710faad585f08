"""The `crossover-fit` command. `arguments` defines it, and `commands` and `summary` carry it out."""

from .commands import main

__all__ = ["main"]
