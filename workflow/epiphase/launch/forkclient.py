"""Has the fork server run a Python command in this process's stead: forkclient.py SOCKET PYTHON ARGUMENT ...

It runs without site-packages, so it starts at once. If no server answers, it becomes the command itself.
"""

import marshal
import os
import socket
import sys


def run(address: str, command: list[str]) -> int:
    with socket.socket(socket.AF_UNIX) as server:
        try:
            server.connect(address)
            socket.send_fds(server, [b"."], [0, 1, 2])
            server.sendall(marshal.dumps((command, os.path.realpath("."), dict(os.environ))))
            is_accepted = server.recv(1)
        except OSError:
            is_accepted = b""
        if not is_accepted:
            os.execvp(command[0], command)
        status = server.recv(1)
        return status[0] if status else 1


if __name__ == "__main__":
    try:
        sys.exit(run(sys.argv[1], sys.argv[2:]))
    except KeyboardInterrupt:
        sys.exit(130)
