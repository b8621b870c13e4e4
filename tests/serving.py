"""A web server on loopback that fails on request."""

import ssl
import threading
import time
from collections import Counter
from contextlib import contextmanager, suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from types import SimpleNamespace


@contextmanager
def serving(root, certificate=None):
    """`faults` maps a file's name to a lasting fault, or to a list that is used up in turn.

    A fault is "drop", "cut", "stall", "corrupt" an HTTP status, or a status and its headers.
    """
    state = SimpleNamespace(root=root, requests=Counter(), faults={}, ranges=False, sent=0)
    root.mkdir()

    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            path = Path(self.translate_path(self.path))
            if not path.is_file():
                return super().do_GET()
            state.requests[path.name] += 1
            fault = state.faults.get(path.name)
            if isinstance(fault, list):
                fault = fault.pop(0) if fault else None
            if fault == "drop":
                return None
            fault, headers = fault if isinstance(fault, tuple) else (fault, {})
            content = path.read_bytes()
            first = int(self.headers.get("Range", "bytes=0-")[6:-1]) * state.ranges
            self.send_response(fault if isinstance(fault, int) else 206 if first else 200)
            self.send_header("Content-Length", len(content) - first)
            for header in (headers or {"Retry-After": 7} if fault == 429 else headers).items():
                self.send_header(*header)
            self.end_headers()
            content = content[first:-4] + b"oops" if fault == "corrupt" else content[first:]
            content = content[: len(content) // 2] if fault in ("cut", "stall") else content
            state.sent += len(content)
            with suppress(OSError):
                self.wfile.write(content)
            return time.sleep(3 * (fault == "stall"))

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=root)) as http:
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*certificate)
            http.socket = context.wrap_socket(http.socket, server_side=True)
        threading.Thread(target=http.serve_forever, args=[0.01], daemon=True).start()
        state.url = f"http{'s' * bool(certificate)}://127.0.0.1:{http.server_port}"
        yield state
        http.shutdown()
