"""A client that sends whatever it is told over HTTP/2. A test's own lines are appended to it."""

import socket
import ssl
import sys

import h2.config
import h2.connection
import h2.events

context = ssl._create_unverified_context()
context.set_alpn_protocols(["h2"])
stream = context.wrap_socket(socket.create_connection(("127.0.0.1", int(sys.argv[1])), timeout=60))
unchecked = h2.config.H2Configuration(validate_outbound_headers=False, normalize_outbound_headers=False)
connection = h2.connection.H2Connection(unchecked)
connection.initiate_connection()
waiting = []


def next_event():
    while not waiting:
        stream.sendall(connection.data_to_send())
        received = stream.recv(1 << 16)
        assert received, "the connection was closed"
        waiting.extend(connection.receive_data(received))
    return waiting.pop(0)


def start(method, path, headers=(), body=None):
    number = connection.get_next_available_stream_id()
    first = [(":method", method), (":scheme", "https"), (":authority", "gateway"), (":path", "/ows/proxy" + path)]
    connection.send_headers(number, [*first, *headers], end_stream=body is None)
    if body is not None:
        for at in range(0, len(body), 16384):
            connection.send_data(number, body[at : at + 16384])
        connection.end_stream(number)
    stream.sendall(connection.data_to_send())
    return number


def finish(number):
    """The status, or `reset`, and the body."""
    status, body = None, bytearray()
    while True:
        event = next_event()
        if getattr(event, "stream_id", None) != number:
            continue
        if isinstance(event, h2.events.ResponseReceived):
            status = int(dict(event.headers)[b":status"])
        elif isinstance(event, h2.events.DataReceived):
            body += event.data
            connection.acknowledge_received_data(event.flow_controlled_length, number)
        elif isinstance(event, h2.events.StreamEnded):
            return status, body
        elif isinstance(event, h2.events.StreamReset):
            return "reset", body


def ask(*arguments, **options):
    return finish(start(*arguments, **options))


def expect(status, *arguments, **options):
    got, body = ask(*arguments, **options)
    assert got == status, (got, body, str(arguments)[:200])
    return body
