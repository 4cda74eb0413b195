"""Starts a Jupyter kernel, runs code in it and prints the length and the end of the result: `URL COOKIE CODE`."""

import json
import ssl
import sys

import requests
import websocket


def run(channel: websocket.WebSocket, code: str) -> str:
    """Return the value of the code's last expression."""
    header = {"msg_id": "1", "msg_type": "execute_request", "session": "1", "username": "", "version": "5.3"}
    content = {"code": code, "silent": False}
    channel.send(json.dumps({"header": header, "parent_header": {}, "metadata": {}, "content": content}))
    while True:
        message = json.loads(channel.recv())
        if message["msg_type"] == "execute_result":
            return str(message["content"]["data"]["text/plain"])


if __name__ == "__main__":
    url, cookie, source = sys.argv[1:]
    session = requests.Session()
    session.headers["Cookie"] = cookie
    started = session.post(f"{url}/api/kernels", timeout=60, verify=False)
    kernel = f"{url}/api/kernels/{started.json()['id']}"
    connection = websocket.create_connection(
        f"ws{kernel.removeprefix('http')}/channels", cookie=cookie, timeout=60, sslopt={"cert_reqs": ssl.CERT_NONE}
    )
    result = run(connection, source)
    print(len(result), result[-5:])
    connection.close()
    session.delete(kernel, timeout=60, verify=False).raise_for_status()
