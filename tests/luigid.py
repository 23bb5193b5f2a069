"""A real luigid on the loopback address, with Luigi's own defaults."""

import socket
import subprocess
import sys
import urllib.request
from pathlib import Path

from tests.site import wait_for

BIN = Path(sys.executable).parent


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Luigid:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        self.url = f"http://127.0.0.1:{self.port}"

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()

    def start(self):
        options = ["--address", "127.0.0.1", "--port", str(self.port), "--state-path", "state"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        self._server = subprocess.Popen([BIN / "luigid", *options], cwd=self.folder, **quiet)
        wait_for(self._answers)

    def stop(self):
        self._server.kill()
        self._server.wait()

    def call(self, method):
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        direct.open(f"{self.url}/api/{method}", timeout=30).close()

    def _answers(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
