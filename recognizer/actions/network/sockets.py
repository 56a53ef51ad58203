"""What the actions that use the network share."""

import contextlib
import socket
import ssl
import struct

from recognizer.text import reason


def discard_unsent(connection: socket.socket) -> None:
    """Make closing it reset the connection. Otherwise the kernel would go on trying to deliver what was written."""
    with contextlib.suppress(OSError):
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))


def why_no_connection(error: OSError) -> str:
    """The cause of a failure to connect, as a clause for a message. It names no host, since that may be a secret."""
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate was refused ({error.verify_message.partition(',')[0].lower()})"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({str(error.reason or 'no handshake').lower().replace('_', ' ')})"
    if isinstance(error, TimeoutError):
        return "it did not answer"
    return reason(error)
