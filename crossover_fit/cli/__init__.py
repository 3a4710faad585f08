"""The `crossover-fit` command. `arguments` defines it from the `flags`, and `commands` carries it out."""

from .commands import main

__all__ = ["main"]
