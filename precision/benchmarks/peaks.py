"""The peak memory of this process, on Linux."""

import re
from pathlib import Path


def peak_bytes():
    """Return it without the parent's, which `getrusage` would count in a process just started."""
    return 1024 * int(re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())[1])
