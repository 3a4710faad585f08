"""Σ and F²: on one lattice, at infinite volume and in the chiral limit; and the table of many results."""
