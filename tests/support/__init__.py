"""What tests and benchmarks share. Importing it loads the checkout as `flipfree`.

The checkout's folder may have any name, so `sys.path` alone would not do.
"""

import importlib.util
import os
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

if "flipfree" not in sys.modules:
    _spec = importlib.util.spec_from_file_location("flipfree", ROOT / "__init__.py")
    sys.modules["flipfree"] = importlib.util.module_from_spec(_spec)
    _spec.loader.exec_module(sys.modules["flipfree"])

if "bpy" not in sys.modules:  # keep Blender away from the user's own preferences and extensions
    # Windows cannot delete the libraries that this process has loaded from there.
    _resources = tempfile.TemporaryDirectory(prefix="flipfree-", ignore_cleanup_errors=True)
    os.environ["BLENDER_USER_RESOURCES"] = _resources.name
