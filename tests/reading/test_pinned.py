import hashlib
import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from examples import analysed

from fairfield.reading import pinned
from fairfield.reading.pinned import pinned_file
from fairfield.shared import limits
from fairfield.shared.errors import InputError

CONTENT = b"row,col,value\n" * 500
SHA256 = hashlib.sha256(CONTENT).hexdigest()


class Files(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked += 1
        busy = "down" in self.path or ("busy" in self.path and self.server.asked < 3)
        self.send_response(404 if "gone" in self.path else 503 if busy else 200)
        if "unannounced" not in self.path:
            self.send_header("Content-Length", str(len(self.server.content)))
        self.end_headers()
        self.wfile.write(self.server.content[: 99 if "cut" in self.path else None])

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setenv("FAIRFIELD_DATA_DIR", str(tmp_path / "data"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(pinned, "_WAITS", (0, 0, 0))
    with HTTPServer(("127.0.0.1", 0), Files) as server:
        server.asked, server.url = 0, f"http://127.0.0.1:{server.server_port}"
        server.content = CONTENT
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_download_is_cached_and_a_damaged_copy_is_fetched_again(server):
    for _ in range(2):
        file = pinned_file(f"{server.url}/a%20b.csv", SHA256)
    assert (file.name, file.read_bytes(), server.asked) == ("a b.csv", CONTENT, 1)
    file.write_text("damaged")
    assert pinned_file(f"{server.url}/a%20b.csv", SHA256).read_bytes() == CONTENT


def test_the_data_folder_is_looked_in_first_by_name_and_checksum(server, tmp_path):
    for folder, content in (("old", b"other"), ("trials", CONTENT)):
        (tmp_path / "data" / folder).mkdir(parents=True)
        (tmp_path / "data" / folder / "a.csv").write_bytes(content)
    assert (pinned_file(f"{server.url}/a.csv", SHA256).parent.name, server.asked) == ("trials", 0)


@pytest.mark.parametrize(
    ("name", "sha256", "words"),
    [("a", "0" * 64, "checksum"), ("cut", SHA256, "cut off"), ("gone", SHA256, "404")],
)
def test_a_bad_download_is_named_and_not_kept(server, tmp_path, name, sha256, words):
    with pytest.raises(InputError, match=words):
        pinned_file(f"{server.url}/{name}.csv", sha256)
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def test_with_no_connection_the_data_folder_is_offered(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(InputError, match=r"no connection.*FAIRFIELD_DATA_DIR"):
        pinned_file(f"{server.url}/a.csv", SHA256)


def test_a_passing_failure_is_tried_again_and_a_lasting_one_is_not_blamed_on_the_url(server):
    assert (pinned_file(f"{server.url}/busy.csv", SHA256).read_bytes(), server.asked) == (
        CONTENT,
        3,
    )
    with pytest.raises(InputError, match=r"503: the server is busy or down\. Run again later"):
        pinned_file(f"{server.url}/down.csv", SHA256)
    with pytest.raises(InputError, match="Correct `url`"):
        pinned_file(f"{server.url}/gone.csv", SHA256)
    assert server.asked == 3 + 4 + 1


@pytest.mark.parametrize("name", ["announced", "unannounced"])
def test_a_download_stops_at_the_size_limit(server, tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "FILE_BYTES", len(CONTENT) - 1)
    with pytest.raises(InputError, match="the limit"):
        pinned_file(f"{server.url}/{name}.csv", SHA256)
    assert not [path for path in (tmp_path / "cache").rglob("*") if path.is_file()]


def test_a_zipped_shapefile_can_be_pinned(server, public_data):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        for file in (public_data / "gis").glob("yield-simple1.*"):
            archive.write(file, file.name)
    server.content = packed.getvalue()
    keys = {"layout": "points", "columns": {"value": "Yld_Vol_Dr"}}
    sha256 = hashlib.sha256(server.content).hexdigest()
    fetched = analysed(None, url=f"{server.url}/map.zip", sha256=sha256, **keys)
    local = analysed(public_data / "gis/yield-simple1.shp", **keys)
    assert fetched.table("observations").equals(local.table("observations"))
