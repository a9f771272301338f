"""How the large kernels are compiled."""

from functools import partial

import jax

# Every run compiles them anew. On a CPU, the higher levels take longer and give no quicker code.
_OPTIONS = {"xla_backend_optimization_level": 1} if jax.default_backend() == "cpu" else None

kernel = partial(jax.jit, compiler_options=_OPTIONS)
