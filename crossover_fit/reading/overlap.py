"""Eigenvalues of the massless overlap operator, which lie on the Ginsparg–Wilson circle through 0.

With the radius R they are z = R(1 − exp(iθ)). The stereographic projection z / (1 − z/2R) takes them to the
imaginary axis, at |z|²/Im z, where the radius has dropped out.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..numeric import Array
from .records import Rows

_TOLERANCE = 1e-3  # the distance from the circle, as a share of the low eigenvalues' size


def _geometry(z: NDArray[Any]) -> tuple[float, Array]:
    """The inverse diameter of the circle through 0 that suits `z`, and how far each value may lie off it."""
    sizes = np.abs(z)
    sample = np.sort(sizes[:: len(z) // 2000 + 1], axis=1)
    low = np.nanmedian(np.fmax.reduce(sample[:, :16], axis=1))
    large = (sizes >= low / 2) & (sizes > 0)
    curvature = float(np.median(z.real[large] / sizes[large] ** 2)) if large.any() else 0.0
    return curvature, _TOLERANCE * (sizes + low)


def on_circle(real: Array, imaginary: Array) -> bool:
    """Whether two columns are, beyond chance, the parts of overlap eigenvalues."""
    z = (real + 1j * imaginary)[np.isfinite(real + imaginary)]
    z = z[np.abs(z) > 1e-3 * np.abs(z).max(initial=0)]
    if len(np.unique(z.real)) < 3 or z.real.min() < 0 or np.abs(z).max() < 1.5 * np.abs(z).min():
        return False
    curvature = np.median(z.real / np.abs(z) ** 2)
    distance = np.abs(z.real - curvature * np.abs(z) ** 2).max()
    return bool(distance < 1e-3 * z.real.max() + 1e-5 * np.abs(z).max())


def project(rows: Rows) -> Array:
    """Signed λ, with 0 for the zero modes and NaN for their partners across the circle."""
    z = rows.values
    if not np.iscomplexobj(z):
        raise ValueError(
            f"{rows.where(0)}: overlap (--overlap) needs complex eigenvalues, and these are real. Give "
            "pattern (--pattern) a group named imag, or for a file of λ state only fermions (--fermions)."
        )
    curvature, slack = _geometry(z)
    squares = np.abs(z) ** 2
    if (off := np.abs(z.real - curvature * squares) > slack).any():
        row, column = np.argwhere(off)[0]
        raise ValueError(
            f"{rows.where(int(row))}: {z[row, column]:.6g} does not lie on a circle through 0 with the "
            "others. overlap (--overlap) takes the real and imaginary parts, in this order, of the "
            "eigenvalues of one massless operator."
        )
    signed = squares / z.imag
    # Near 0 the circle is vertical, so a small value with as large a real part is a zero mode's noise.
    signed[(squares <= slack**2) & (2 * np.abs(z.real) >= np.abs(z.imag))] = 0
    far = (np.abs(z.imag) <= slack) & (curvature * z.real > 0.5)
    signed[far] = np.nan
    if curvature:
        rows.remarks.note(f"projected from a circle of radius {0.5 / curvature:.4g}")
    if far.any():
        rows.remarks.note(f"{far.sum()} real modes at its far end set aside")
    return signed if (signed > slack).any() else -signed
