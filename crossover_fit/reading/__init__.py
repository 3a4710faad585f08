"""From tables, arrays and logs to `Spectra`. Other packages import only the names below.

1. `sources` hands each file, or the data in memory, to `text`, `arrays` or `logs`.
2. `text` and `arrays` give a `Table` of cells, which `columns` and `layouts` turn into `Rows`: the numbers
   of each configuration, still as written. A log's pattern says what each number is, so it gives `Rows`.
3. `joining` unites the files, `levels` converts their numbers to λ, and `topology` adds ν.

`as_spectra` is for what a fit is given, which holds λ already and skips the third step's conversion.
"""

from ..storage import MAX_BYTES
from .files import file_names
from .fit_input import ORDER, as_spectra
from .options import FORMATS
from .reader import load_run, read_spectra

__all__ = [
    "FORMATS",
    "MAX_BYTES",
    "ORDER",
    "as_spectra",
    "file_names",
    "load_run",
    "read_spectra",
]
