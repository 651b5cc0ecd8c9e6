"""A tile server on loopback. Its world is white, and has a black street along each side of every tile."""

import io
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from PIL import Image, ImageOps

CREDIT = "© <b>Tiles</b> & [% 6 * 7 %] **co**"
QUERY = "key=a.b-c&style=mapbox"


@contextmanager
def tile_server():
    """Yields the address to name, and the list of what is asked for."""
    asked, tile = [], io.BytesIO()
    ImageOps.expand(Image.new("RGB", (240, 240), "white"), 8, "black").save(tile, "PNG")

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_response(200)
            self.send_header("Content-Type", "image/png")
            self.send_header("Access-Control-Allow-Origin", "*")
            self.end_headers()
            self.wfile.write(tile.getvalue())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}.png?{QUERY}", asked
        finally:
            server.shutdown()
