"""Random-matrix theory: the symmetry classes, their kernels and their matrices. Arrays in, arrays out."""

from .chgoe import CHGOE
from .chgse import CHGSE
from .chgue import CHGUE
from .symmetry import Symmetry

CLASSES: tuple[Symmetry, ...] = (CHGSE, CHGOE, CHGUE)

__all__ = ["CHGSE", "CHGUE", "CLASSES", "Symmetry", "symmetry_class"]


def symmetry_class(name: object) -> Symmetry:
    """The class that a user names, in any letter case."""
    for symmetry in CLASSES:
        if name is symmetry or (isinstance(name, str) and name.lower() == symmetry.name.lower()):
            return symmetry
    names = ", ".join(repr(symmetry.name) for symmetry in CLASSES)
    raise ValueError(f"ensemble must be one of {names}, the class of the unperturbed operator; got {name!r}.")
