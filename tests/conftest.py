"""Settings for the whole suite."""

import os

from hypothesis import settings

# Tests run side by side, and spinning BLAS threads would only slow each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")
