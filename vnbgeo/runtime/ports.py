"""Where our own servers listen."""

import socket

from vnbgeo.errors import InputError

HOST = "127.0.0.1"


def free_port(wanted: int | None, usual: int) -> int:
    """The port that was asked for; or else the usual one, or any if that is taken."""
    for port in (usual, 0) if wanted is None else (wanted,):
        try:
            with socket.create_server((HOST, port)) as probe:
                return probe.getsockname()[1]
        except (OSError, OverflowError):
            continue
    raise InputError(f"port {wanted} is not free; choose another with --port")
