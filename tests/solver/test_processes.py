"""The solver in other processes: forked, limited in memory, and sending errors back."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

from flipfree import solver
from flipfree.solver.runtime import memory
from flipfree.solver.uv.flatten.patch import NonManifoldVertex
from flipfree.solver.uv.islands.errors import ForcedFlips
from tests.support import ROOT

FORKED = """
import os, time, weakref, threads
class Payload: pass
def work():
    payload = Payload()
    threads.parallel_map(lambda item, payload=payload: item, [0, 1])
    return weakref.ref(payload)
threads.set_thread_count(2)
work()
if os.fork() == 0:
    reference = work()
    for _ in range(1000):
        if reference() is not None:
            time.sleep(0.005)
    os._exit(reference() is not None)
raise SystemExit(os.waitstatus_to_exitcode(os.wait()[1]))
"""


@pytest.mark.parametrize(
    "error",
    [
        solver.ConstraintConflict(np.array([0, 1])),
        ForcedFlips("its pins force 2 faces to flip", [5, 3]),
        NonManifoldVertex(7, "is pinched"),
        memory.TooLarge("too large"),
    ],
    ids=lambda error: type(error).__name__,
)
def test_an_error_survives_pickling(error):
    copy = pickle.loads(pickle.dumps(error))
    assert type(copy) is type(error) and str(copy) == str(error)
    np.testing.assert_equal(vars(copy), vars(error))


@pytest.mark.skipif(not hasattr(os, "fork"), reason="Windows does not fork")
def test_a_forked_process_lets_go_of_what_it_has_worked_on():
    subprocess.run([sys.executable, "-c", FORKED], cwd=ROOT / "solver" / "runtime", check=True)


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such limits")
def test_the_limits_of_the_process_count_as_the_machines(tmp_path, monkeypatch):
    import resource

    limits = {resource.RLIMIT_AS: (2**28, -1)}
    monkeypatch.setattr(resource, "getrlimit", lambda kind: limits.get(kind, (-1, -1)))
    assert memory.installed() == 2**28

    (tmp_path / "farm" / "job").mkdir(parents=True)
    (tmp_path / "farm" / "job" / "memory.max").write_text("max\n")
    (tmp_path / "farm" / "memory.max").write_text(f"{2**27}\n")
    (tmp_path / "groups").write_text("0::/farm/job\n")
    monkeypatch.setattr(memory, "_OWN_GROUPS", tmp_path / "groups")
    monkeypatch.setattr(memory, "_GROUP_LIMITS", {"": (tmp_path, "memory.max")})
    monkeypatch.setattr(memory, "_group_limit_files", memory._group_limit_files.__wrapped__)
    assert memory.installed() == 2**27
