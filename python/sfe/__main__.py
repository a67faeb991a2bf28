"""`python -m sfe` is the `sfe` command, for where that is not on the PATH."""

import sys

from ._platform import become
from ._program import program

become(program(), sys.argv[1:])
