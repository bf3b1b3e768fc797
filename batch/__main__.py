"""`python -m flipfree.batch`, where the `flipfree` script is not on the path."""

import sys

from .command import main

sys.exit(main())
