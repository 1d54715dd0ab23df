"""Other solvers, and how normsol is compared with them."""

import os

# POT would spend seconds importing these.
for _backend in ("PYTORCH", "JAX", "TENSORFLOW"):
    os.environ.setdefault(f"POT_BACKEND_DISABLE_{_backend}", "1")
