"""Whether a program still has a local file open for writing."""

import os
import signal
import sys
from pathlib import Path


def is_open_for_writing(path: str) -> bool:
    """Linux grants no read lease on such a file, whichever container the writer is in.

    False also where that cannot be told: on other systems, on network file systems, and for another user's file.
    """
    if sys.platform != "linux":
        return False
    import fcntl

    try:
        descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
    except OSError:
        return False
    try:
        # A writer that opens the file during the lease sends a signal: make it one that is ignored.
        fcntl.fcntl(descriptor, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(descriptor, fcntl.F_SETLEASE, fcntl.F_RDLCK)
    except BlockingIOError:
        return not _is_on_network(os.fstat(descriptor).st_dev)
    except OSError:
        return False
    finally:
        os.close(descriptor)
    return False


def _is_on_network(device: int) -> bool:
    """NFS and SMB refuse a lease in the same way when the server has merely not delegated the file."""
    number = f"{os.major(device)}:{os.minor(device)}"
    try:
        mounts = [line.split() for line in Path("/proc/self/mountinfo").read_text(errors="replace").splitlines()]
    except OSError:
        return True
    return any(m[2] == number and m[m.index("-") + 1].startswith(("nfs", "cifs", "smb")) for m in mounts)
