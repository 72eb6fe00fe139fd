"""What this machine has, and what this process has used of it."""

import ctypes
import os
import platform
import re
import resource
import sys
from contextlib import suppress
from pathlib import Path


def available_memory() -> int:
    """The machine's memory in bytes, or the lower limit of a container or batch job."""
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    with suppress(OSError):
        limits += cgroup_limits(Path("/proc/self/cgroup").read_text(), Path("/sys/fs/cgroup"))
    return min(limits)


def cgroup_limits(membership: str, mount: Path) -> list[int]:
    """The memory limits of a process's control groups and those above them, in versions 1 and 2."""
    limits = []
    for controllers, group in re.findall(r"(?m)^\d+:([^:]*):/(.*)$", membership):
        if controllers and "memory" not in controllers.split(","):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        for folder in (Path(group), *Path(group).parents):
            with suppress(OSError, ValueError):
                limits.append(int((mount / controllers / folder / name).read_text()))
    return limits


def peak_memory() -> int:
    """The most bytes that this process has held."""
    # Unlike getrusage, this does not count what the parent held when it started this process.
    with suppress(OSError, IndexError):
        return 1024 * int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0])
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def release_memory() -> None:
    """Hand freed memory back, which glibc would hold while the next large arrays took more."""
    with suppress(OSError, AttributeError, TypeError):
        ctypes.CDLL(None).malloc_trim(0)


def usable_cores() -> set[int]:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return os.sched_getaffinity(0)
    return set(range(os.cpu_count() or 1))


def processor_name() -> str:
    with suppress(OSError, IndexError):
        return re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())[0]
    return platform.processor() or platform.machine()
