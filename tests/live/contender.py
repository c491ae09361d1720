"""Contends for a lock on S3: `contender.py URL LEASE TURNS SKEW`. Each turn adds one to the object `count` there.

Its clock is SKEW minutes ahead. It waits for a line on its input before it starts. With 0 turns it holds the lock until
a second line, and then writes.
"""

import io
import sys
import time

from krigeflow.store import locks
from krigeflow.store.files import Folder

if __name__ == "__main__":
    url, locks._LEASE, turns = sys.argv[1], float(sys.argv[2]), int(sys.argv[3])
    true_time, time.time = time.time, lambda: true_time() + 60 * float(sys.argv[4])
    (folder := Folder(url)).holds_anything()
    print("ready", flush=True)
    input()
    for _ in range(turns or 1):
        with locks.locked(url):
            count = int(folder.read("count"))
            print("holding", flush=True)
            time.sleep(0.05) if turns else input()
            folder.write({"count": io.BytesIO(b"%d" % (count + 1))})
