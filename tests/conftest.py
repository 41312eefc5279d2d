import threading
from queue import Queue

import pytest
from hypothesis import HealthCheck, settings

from helpers import need
from suncrest_hil import emulate
from suncrest_hil._targets import micropython as micropython_target

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[*HealthCheck]
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def micropython():
    return need(micropython_target.find(), "MicroPython's unix port")


@pytest.fixture
def virtual_board():
    """Start virtual boards on loopback or a pty, and return each one's port."""
    stop, threads = threading.Event(), []

    def start(rig="boost48", profile="shaded-module", listen="127.0.0.1:0", **options):
        ports = Queue()
        options |= {"listen": listen, "on_ready": ports.put, "until": lambda _: stop.is_set()}
        threads.append(threading.Thread(target=emulate, args=(rig, profile), kwargs=options))
        threads[-1].start()
        return ports.get(timeout=120)

    yield start
    stop.set()
    for thread in threads:
        thread.join()
