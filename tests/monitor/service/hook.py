"""A webhook on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

SECRET = "s3cr3t-t0ken"


class Hook(ThreadingHTTPServer):
    """It answers with `status`, once `answering` is set."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Answer)
        self.url = f"json://user:{SECRET}@127.0.0.1:{self.server_port}/{SECRET}?cto=30&rto=60"
        self.status, self.asked, self.taken, self.authorization = 200, 0, [], None
        self.answering = threading.Event()
        self.answering.set()


class Answer(BaseHTTPRequestHandler):
    def do_POST(self):
        hook, body = self.server, json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        hook.asked, hook.authorization = hook.asked + 1, self.headers["Authorization"]
        hook.answering.wait(60)
        if (status := hook.status) == 200:
            hook.taken.append(body)
        self.send_response(status)
        self.send_header("Location", "/elsewhere")
        self.end_headers()
        self.wfile.write(self.path.encode())

    def do_GET(self):
        self.send_response(200)
        self.end_headers()

    def log_message(self, *_):
        pass
