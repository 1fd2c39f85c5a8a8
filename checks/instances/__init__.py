"""Functions whose constants and minimiser are known, and claims' parameters for them."""
