"""Tasks that a worker process can import."""

import os
import signal
from pathlib import Path


def square_or_die_once(task):
    number, folder = task
    marker = Path(folder, str(number))
    is_first_time = not marker.exists()
    marker.touch()
    if number == 3 and is_first_time:
        os.kill(os.getpid(), signal.SIGKILL)
    return {"square": number**2}
