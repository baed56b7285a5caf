"""Opens serial ports, and explains why one will not open."""

import errno
import socket
import sys

import serial
from serial.tools import list_ports

from hemoloop.recordings.errors import UserError


def open_port(name: str, baud: int, *, rts: bool = True, timeout_s: float = 0.0) -> serial.Serial:
    """An 8N1 port that no one else can open, and whose writes never wait."""
    try:
        port = serial.serial_for_url(
            name,
            baudrate=baud,
            timeout=timeout_s,
            write_timeout=0,
            exclusive=True,
            do_not_open=True,
        )
        port.dtr, port.rts = True, rts
        port.open()
        if connection := getattr(port, "_socket", None):
            # TCP would otherwise hold a lone byte back for up to 200 ms.
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    except (OSError, ValueError) as error:
        raise UserError(f"Cannot open the serial port {name}: {_explain(error)}") from error
    return port


def available_ports() -> list[str]:
    return [f"{port.device} ({port.description})" for port in list_ports.comports()]


def _explain(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number == errno.EACCES and sys.platform != "win32":
        return "permission denied. Add this user to the dialout group, and log in again."
    if number in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
        return "another program has it open. Close that program, or the run that is still going."
    cause = "it does not exist" if number == errno.ENOENT or "FileNotFound" in str(error) else error
    return (
        f"{cause}. Plug the device in, or correct 'port' in the rig file. "
        f"Ports on this computer: {', '.join(available_ports()) or 'none'}."
    )
