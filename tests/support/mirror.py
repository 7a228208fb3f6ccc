"""A file server on loopback, for `replikit fetch --mirror`."""

import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace
from urllib.parse import urlsplit


@contextmanager
def serving(files):
    """`files` holds contents by URL. `faults[path]` lists replies to give first: a status, other
    contents, or "cut" for a reply that breaks off."""
    contents = {urlsplit(url).path: content for url, content in files.items()}
    mirror = SimpleNamespace(asked=[], faults={})

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            mirror.asked.append(self.path)
            whole = contents.get(self.path, 404)
            reply = mirror.faults[self.path].pop(0) if mirror.faults.get(self.path) else whole
            if isinstance(reply, int):
                return self.send_error(reply)
            self.send_response(200)
            self.send_header("Content-Length", str(len(whole if reply == "cut" else reply)))
            self.end_headers()
            return self.wfile.write(whole[:2] if reply == "cut" else reply)

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        mirror.url = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        try:
            yield mirror
        finally:
            server.shutdown()
