"""Coordinates are transformed without the network, even where PROJ is told to use it."""

import json
import os
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

# NAD83 in New York, for which PROJ knows of a datum grid that it can download.
TRANSFORM = """
import json, pyproj
from fairfield.shared.georeference import WGS84, transformed
places = transformed(984_250, 0, "EPSG:2263", WGS84), transformed(1e6, 2e5, "EPSG:2263", WGS84)
print(json.dumps([[list(map(float, each)) for each in places], pyproj.network.is_network_enabled()]))
"""


@pytest.fixture
def server_without_grids():
    """Yield the address of a server that has no file, and the paths that it was asked for."""
    asked = []

    class NotFound(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

    with HTTPServer(("127.0.0.1", 0), NotFound) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}", asked
        server.shutdown()


def test_no_datum_grid_is_downloaded_and_the_callers_setting_is_kept(
    server_without_grids, tmp_path
):
    address, asked = server_without_grids
    settings = {
        "PROJ_NETWORK": "ON",  # as `conda activate` sets it
        "PROJ_NETWORK_ENDPOINT": address,
        "PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path),
        "no_proxy": "127.0.0.1",
    }
    printed = subprocess.check_output([sys.executable, "-c", TRANSFORM], env=os.environ | settings)
    (origin, brooklyn), network_enabled = json.loads(printed)
    assert asked == []
    assert origin == pytest.approx([-74, 40 + 10 / 60], abs=1e-4)  # by the system's definition
    assert brooklyn == pytest.approx([-73.94, 40.72], abs=0.01)
    assert network_enabled
