"""The benchmarks behind docs/performance.md."""

import tests.support  # noqa: F401  (loads the checkout as `flipfree`, which they all import)
