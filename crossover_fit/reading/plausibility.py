"""Reasons why the rows of a table may not be spectra. Each is an error that names the option to settle it."""

import math
import re
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from ..numeric import Array
from ..wording import option
from .columns import Roles
from .dummies import dummies
from .names import is_imaginary, is_weight, role_of
from .options import Options
from .overlap import on_circle
from .records import Rows, Table, is_ordered

IF_WRAPPED = f"Put each configuration on one line; if none is wrapped, give {option('format', 'wide')}."

_SQUARED = re.compile(r"(?i)(\^|\*\*)2|²|squared|_sq\b")
_SAMPLE = 2000  # rows


def parameters(table: Table, roles: Roles) -> set[tuple[str, float]]:
    """The values of columns such as beta, which must not vary."""
    found = set()
    for column, title in enumerate(table.header[: table.cells.shape[1]]):
        if role_of(title) != "parameter" or column in roles.known.values() or column in table.text_columns:
            continue
        values = np.unique(table.cells[:, column][np.isfinite(table.cells[:, column])])
        is_level = column in roles.values and (roles.chosen or 2 * len(values) > len(table.cells))
        is_counter = column in roles.labels and len(values) == len(table.cells) > 2
        if is_level or is_counter:
            continue  # under a title that happens to have a word for each column
        if len(values) > 1:
            raise ValueError(
                f"{table.name}: {table.spans([column])} varies, from {values[0]:g} to {values[-1]:g}, so "
                "these are several ensembles or operators. Keep the rows of one value in a file."
            )
        found |= {(title.lower(), float(value)) for value in values}
    return found


def check_header(table: Table, roles: Roles, options: Options) -> None:
    """Refuse columns that are named as something else than the options say."""
    if not options.squared and all(_SQUARED.search(table.heading(column)) for column in roles.values):
        raise ValueError(
            f"{table.name}: the header calls {table.spans(roles.values)} squared. If so, give "
            f"{option('squared', True)}; if not, change the header."
        )
    if not roles.chosen and (weights := [c for c in roles.values if is_weight(table.heading(c))]):
        raise ValueError(
            f"{table.name}: {table.spans(weights)} may hold reweighting factors, which are not applied. Name "
            "the eigenvalues' columns (--columns)."
        )
    if not (options.overlap or roles.chosen):
        _check_real(table, roles)


def _check_real(table: Table, roles: Roles) -> None:
    """Refuse the real and imaginary parts of overlap eigenvalues, which would pass for two levels."""
    cells, first = table.cells[:_SAMPLE], roles.values[0]
    for real in (first, first - 1):
        parts = [cells[:, start : max(roles.values[-1], real + 1) + 1 : 2] for start in (real, real + 1)]
        if real >= 0 and parts[0].shape == parts[1].shape and on_circle(parts[0].ravel(), parts[1].ravel()):
            raise ValueError(
                f"{table.name}: {table.spans([real, real + 1])} lie on a circle through 0, as the real and "
                f"imaginary parts of overlap eigenvalues do. Give {option('overlap', True)}."
            )
    size = np.nan_to_num(np.abs(cells[:, roles.values])).max()
    for column, heading in enumerate(table.header[: cells.shape[1]]):
        is_level = column in roles.values and len(roles.values) != 2  # λ itself, or under a word of a title
        if is_imaginary(heading) and not is_level and (np.abs(cells[:, column]) > 1e-3 * size).any():
            raise ValueError(
                f"{table.name}: {table.spans([column])} holds imaginary parts that are not small. For the "
                f"overlap operator, give {option('overlap', True)}; otherwise say with columns (--columns) "
                "where λ stands."
            )


def check_wide(table: Table, columns: list[int], values: Array, options: Options) -> None:
    """Refuse rows that were only guessed to be spectra, and do not look it."""
    zero = (options.mass or 0) ** (2 if options.squared else 1)
    if doubt := _doubt(table, columns, values[:_SAMPLE], zero):
        parts = " For a real and an imaginary part, give overlap (--overlap)." if len(columns) == 2 else ""
        raise ValueError(
            f"{table.name}: {doubt}. Name the eigenvalues' columns, as in {option('columns', 'FIRST-LAST')}, "
            f"or give {option('format', 'wide')} if each row is one configuration's eigenvalues all the "
            f"same.{parts}"
        )


def check_unwrapped(rows: Rows, *, hermitian: bool) -> None:
    """Refuse rows that go on where the one above ends, periodically, anywhere in the table."""
    if not rows.may_be_wrapped or np.iscomplexobj(rows.values) or np.isnan(rows.values[:, -1]).any():
        return  # rows of different lengths are judged once the zero modes are known
    # The eigenvalues of γ₅D may be sorted by value or by size. Other rows run from one end to the other.
    orders = (rows.values, np.abs(rows.values)) if hermitian else (np.abs(rows.values[:, [0, -1]]),)
    for continues in (one for keys in orders for one in continuations(keys) if one.any()):
        start, length = _periodic_stretch(continues)
        # Rows of a few close levels lie clear of each other by chance, but stay periodic for another row
        # with a probability of 2/π at most, as random numbers do that rise and fall in turn.
        is_long = length > math.log(1e-4 / len(rows.values)) / math.log(2 / math.pi)
        if is_long or (length == len(continues) and continues[0] and continues[-1]):
            place = rows.where(start + int(continues[start:].argmax()) + 1)
            doubt = f"{place} continues the row above, so a configuration may be wrapped over several lines"
            if is_long or rows.values.shape[1] > 2 or length > 10:
                raise ValueError(f"{doubt}. {IF_WRAPPED}")
            rows.remarks.check(doubt)


def continuations(values: Array) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which rows lie wholly above the one before them, and which wholly below it."""
    low, high = reduce(np.fmin, values.T), reduce(np.fmax, values.T)
    has_width = (low != high)[1:] | (low != high)[:-1]
    return has_width & (low[1:] >= high[:-1]), has_width & (high[1:] <= low[:-1])


def _periodic_stretch(continues: NDArray[np.bool_]) -> tuple[int, int]:
    """The start and the length of the longest stretch that is periodic, and never false twice running."""
    best = (0, int(continues.all()) * len(continues))
    lapses = np.append(False, ~continues[1:] & ~continues[:-1])
    for period in range(2, min((len(continues) + 1) // 2, 16) + 1):
        breaks = lapses | np.append(np.zeros(period, bool), continues[period:] != continues[:-period])
        ends = np.flatnonzero(np.concatenate([[True], breaks[1:], [True]]))
        at = int(np.diff(ends).argmax())
        best = max(best, (int(ends[at]), int(ends[at + 1] - ends[at])), key=lambda stretch: stretch[1])
    return best


def _doubt(table: Table, columns: list[int], values: Array, zero: float) -> str | None:
    filled = ~np.isnan(values) if (found := dummies(values)) is None else ~(found | np.isnan(values))
    kept = np.flatnonzero(filled.mean(axis=0) > 0.9)
    rows, columns = values[filled[:, kept].all(axis=1)][:, kept], [columns[index] for index in kept]
    if len(columns) < 2 or not len(rows) or ((values < 0).any() and np.isnan(values).any()):
        return None  # in signed rows of different lengths, a column is no one level
    if foreign := _foreign_column(rows, zero):
        return f"{table.spans([columns[foreign[0]]])} {foreign[1]}"
    if not is_ordered(rows):
        if len(rows) > 2 and is_ordered(rows.T):
            return "its columns are in order and its rows are not, so it may need transposing first"
        return "its rows are in no order, so some columns may not be eigenvalues"
    steps, top = np.diff(rows, axis=1), np.abs(rows).max()
    up, down = ((sign * steps > 1e-4 * top).mean(axis=0) > 0.6 for sign in (1, -1))
    if up.any() and down.any() and rows.min() > -1e-3 * top:
        at = int((down if up.sum() >= down.sum() else up).argmax())
        return f"the order breaks at {table.spans(columns[at : at + 2])}, so one may not be an eigenvalue"
    rises = np.diff(np.abs(rows), axis=0)
    if len(columns) == 2 and ((rises >= 0).all(axis=0) & ((rises > 0).sum(axis=0) > 6)).any():
        return "its values rise from line to line, as the eigenvalues of one configuration do"
    return None


def _foreign_column(rows: Array, zero: float) -> tuple[int, str] | None:
    """A column that does not behave like a level, and how. Zero modes stand at ±`zero`."""
    sizes = np.abs(rows).max(axis=0)
    if len(rows) > 1 and np.sort(sizes)[-2] < 0.01 * sizes.max():
        return int(sizes.argmax()), "dwarfs the others, which may be residuals or imaginary parts"
    if len(rows) < 5:
        return None
    regular = np.abs(np.diff(rows, 2, axis=0)).max(axis=0) < 1e-9 * sizes
    odd = regular & (np.abs(np.abs(rows) - zero).max(axis=0) > 1e-4 * sizes.max())
    if odd.any() and not regular.all():
        return int(odd.argmax()), "is constant or evenly spaced, unlike an eigenvalue"
    means = np.abs(rows).mean(axis=0)
    gaps = np.diff(np.sort(means))
    if len(gaps) > 2 and gaps[-1] > 6 * gaps[:-1].max():  # even squared Kramers pairs stay below 5
        return int(means.argmax()), "lies far above the others, as a plaquette would"
    return None
