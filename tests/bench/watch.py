"""Runs a command, and writes its seconds and its peak of memory to a file.

A process inherits the peak of the one that starts it, so that one must be as small as this.
"""
import os
import sys
import time

report, *command = sys.argv[1:]
began = time.perf_counter()
_, status, usage = os.wait4(os.posix_spawnp(command[0], command, os.environ), 0)
with open(report, "w") as out:
    print(time.perf_counter() - began, usage.ru_maxrss * 1024, file=out)
sys.exit(os.waitstatus_to_exitcode(status))
