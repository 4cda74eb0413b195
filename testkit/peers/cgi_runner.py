"""Running a program as web servers do: as CGI, once for each request, or as FastCGI."""

import resource
import socket
import subprocess
import sys
from collections.abc import Callable
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from launch import HOST

MEMORY_LIMIT = 1 << 30
"""A request can send a backend into a loop that allocates without end."""

Route = Callable[[str, str, bytes], dict[str, str] | None]
"""Gives the program's own variables for a path, a query and a body, or None if the path is not the program's."""


def serve_fastcgi(port: int, program: str, directory: Path, environment: dict[str, str]) -> None:
    """Run a FastCGI program on the port until signalled. It is started again if a request crashes it."""
    resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_LIMIT, MEMORY_LIMIT))
    with socket.create_server((HOST, port)) as listener:
        while True:
            ended = subprocess.run([program], stdin=listener.fileno(), cwd=directory, env=environment, check=False)
            print(f"{program} ended with {ended.returncode}", flush=True)


class Server(ThreadingHTTPServer):
    """Runs `program` for each request, with the variables that `route` gives for it."""

    request_queue_size = 128

    def __init__(self, port: int, program: str, route: Route) -> None:
        self.program = program
        self.route = route
        super().__init__((HOST, port), Handler)

    def handle_error(self, request: object, client_address: object) -> None:
        """Report anything but a client that hung up."""
        if not isinstance(sys.exc_info()[1], ConnectionError):
            sys.excepthook(*sys.exc_info())


class Handler(BaseHTTPRequestHandler):
    """Runs the program once for each request."""

    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Server

    def do_GET(self) -> None:
        """Pass the request to the program, and its answer back."""
        body = self.read_body()
        path, _, query = self.path.partition("?")
        variables = self.server.route(path, query, body)
        if variables is None:
            self.send_error(HTTPStatus.NOT_FOUND)
            return
        environment = variables | {
            "REQUEST_METHOD": "GET" if self.command == "HEAD" else self.command,
            "SERVER_NAME": HOST,
            "SERVER_PORT": str(self.server.server_port),
            "QUERY_STRING": query,
            "CONTENT_TYPE": self.headers.get("Content-Type", ""),
            "CONTENT_LENGTH": str(len(body)),
        }
        if cookies := self.headers.get_all("Cookie"):
            environment["HTTP_COOKIE"] = "; ".join(cookies)
        result = subprocess.run([self.server.program], input=body, env=environment, capture_output=True, check=False)
        head, separator, content = result.stdout.partition(b"\r\n\r\n")
        if not separator:
            self.send_error(HTTPStatus.BAD_GATEWAY, explain=(result.stdout + result.stderr).decode(errors="replace"))
            return
        fields = (line.partition(":") for line in head.decode("latin-1").splitlines())
        headers = {name.title(): value.strip() for name, _, value in fields}
        self.send_response(int(headers.pop("Status", "200").split()[0]))
        for name, value in (headers | {"Content-Length": str(len(content))}).items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(content)

    do_HEAD = do_PUT = do_POST = do_GET

    def read_body(self) -> bytes:
        """Read the request's body, which a proxy may send in chunks."""
        if self.headers.get("Transfer-Encoding", "").lower() != "chunked":
            return self.rfile.read(int(self.headers.get("Content-Length", 0)))
        body = b""
        while size := int(self.rfile.readline().partition(b";")[0], 16):
            body += self.rfile.read(size)
            self.rfile.readline()
        while self.rfile.readline().strip():  # Trailers.
            pass
        return body

    def log_message(self, format: str, *args: object) -> None:
        """Stay quiet."""
