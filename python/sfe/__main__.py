"""`python -m sfe` is the `sfe` command, for where that is not on the PATH."""

import os
import sys

from ._program import program

os.execv(program(), ["sfe", *sys.argv[1:]])
