"""From tables, arrays and logs to `Spectra`. Spelling is automatic, and meaning is stated.

1. `text` and `arrays` turn a source into a `Table` of cells.
2. `layout` finds its labels, and gives `Rows`: each configuration's numbers as written. So does `logs`.
3. `ensemble` joins the files' rows, and `attached` finds each configuration's charge and weight.
4. `levels` converts the numbers to λ, or `counts` the thresholds of mode numbers.
"""

from .attached import NoSuchColumnOrFile
from .files import file_names, relative_to
from .reader import FORMATS, after_skip, check_option, read_mode_numbers, read_spectra
from .runs import load_run
from .validation import ORDER, as_spectra

__all__ = [
    "FORMATS",
    "ORDER",
    "NoSuchColumnOrFile",
    "after_skip",
    "as_spectra",
    "check_option",
    "file_names",
    "load_run",
    "read_mode_numbers",
    "read_spectra",
    "relative_to",
]
