"""What the launchers share: the command line `PORT DIR`, and a quiet gunicorn on loopback."""

import argparse
import os
import shutil
import sys
import threading
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

HOST = "127.0.0.1"
MARKER = "FORBIDDEN-MARKER"
"""Text that appears only in what a test's user must never receive."""

Application = Callable[..., Iterable[bytes]]


def command_line(description: str | None) -> argparse.ArgumentParser:
    """Return a parser for `PORT DIR`."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("port", type=int, help=f"the port to bind on {HOST}")
    parser.add_argument("directory", type=lambda text: Path(text).resolve(), help="a scratch folder")
    return parser


def find_program(name: str) -> str:
    """Return the path of a program on PATH, or where Debian keeps CGI programs."""
    found = shutil.which(name) or shutil.which(name, path=f"{os.defpath}{os.pathsep}/usr/lib/cgi-bin")
    if found is None:
        sys.exit(f"{name} was not found: `cargo xtask setup` installs it")
    return found


def confined_to(proxy: str) -> dict[str, str]:
    """Return the variables that send whatever a program would fetch from another host to a proxy of the test's."""
    return {"http_proxy": proxy, "https_proxy": proxy, "all_proxy": proxy, "no_proxy": HOST}


def one_at_a_time(application: Application) -> Application:
    """Wrap an application that is not thread-safe. Bodies may be lazy, so they are read under the lock too."""
    lock = threading.Lock()

    def locked(environ: dict[str, Any], start_response: Callable[..., Any]) -> list[bytes]:
        with lock:
            body = application(environ, start_response)
            try:
                return list(body)
            finally:
                if hasattr(body, "close"):
                    body.close()

    return locked


def serve(application: Application, port: int) -> None:
    """Serve a loaded application with keep-alive, from one threaded gunicorn worker, until signalled."""
    from gunicorn.app.base import BaseApplication  # Imported here so that the other launchers start faster.

    settings = {
        "bind": f"{HOST}:{port}",
        "worker_class": "gthread",
        "workers": 1,
        "threads": 16,
        "keepalive": 300,  # Longer than a client's pool keeps a connection, so that the two never race to close it.
        "timeout": 120,
        "graceful_timeout": 1,
        "loglevel": "error",
        "control_socket_disable": True,  # Every instance would otherwise share one in the home directory.
    }

    class Server(BaseApplication):
        def load_config(self) -> None:
            for name, value in settings.items():
                self.cfg.set(name, value)

        def load(self) -> Application:
            return application

    Server().run()
