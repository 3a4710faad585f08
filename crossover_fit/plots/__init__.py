"""Figures. Each function draws on the axes that it takes or makes, and returns them.

They read results, whose classes they import for annotations only: the results' own `plot` calls them.
"""
