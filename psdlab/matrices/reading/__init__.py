"""One reader for matrices as people keep them: in files, uploaded or pasted.

Whatever could be read in two ways is refused, with the option that settles it.
"""

from psdlab.matrices.reading.family_text import parse_family
from psdlab.matrices.reading.formats import load_arrays, parse_matrix, read_matrix
from psdlab.matrices.reading.reader_options import parse_options
from psdlab.matrices.slack import describe

__all__ = [
    "describe",
    "load_arrays",
    "parse_family",
    "parse_matrix",
    "parse_options",
    "read_matrix",
]
