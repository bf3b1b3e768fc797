"""Load the checkout as `flipfree`, whatever its folder is called."""

import importlib.util
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent

if "flipfree" not in sys.modules:
    spec = importlib.util.spec_from_file_location("flipfree", ROOT / "__init__.py")
    sys.modules["flipfree"] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules["flipfree"])
