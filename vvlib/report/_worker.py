"""Make the report of the job in a file, and put the outcome in its place."""

import gc
import pickle
import sys
from pathlib import Path

from vvlib._base.lifetime import leave_with_parent
from vvlib.report.build import make

if __name__ == "__main__":
    leave_with_parent()
    gc.freeze()
    file = Path(sys.argv[1])
    file.write_bytes(pickle.dumps(make(pickle.loads(file.read_bytes()))))
