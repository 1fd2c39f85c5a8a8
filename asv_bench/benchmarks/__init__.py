"""The asv suite. It needs only ratecheck's base install."""

import os

# One thread, set before numpy is loaded, so that processor time is the solver's own.
os.environ.update(dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1"))
