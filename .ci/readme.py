"""Runs the commands at the top of README.md in their order, in the current clone.

The command that serves is stopped once it has given its page for the printed address,
and refused it without the token.
"""

import os
import re
import signal
import subprocess
import sys
import urllib.error
import urllib.request
from pathlib import Path


def fetch(address: str) -> tuple[int, str]:
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        with direct.open(address, timeout=120) as response:
            return response.status, response.read().decode()
    except urllib.error.HTTPError as error:
        return error.code, ""


def check_server(command: str) -> None:
    with subprocess.Popen(
        ["bash", "-c", command],
        env=os.environ | {"BROWSER": "true"},  # This "browser" opens nothing.
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as server:
        printed = (re.search(r"http://\S+\?token=\S+", line) for line in server.stdout)
        if not (found := next(filter(None, printed), None)):
            sys.exit("The server ended before it printed its address.")
        try:
            status, page = fetch(found[0])
            if status != 200 or "<title>Commonwatt</title>" not in page:
                sys.exit(f"The printed address gave status {status}, and not the page.")
            if (status := fetch(found[0].partition("?")[0])[0]) != 403:
                sys.exit(f"Without the token the server gave status {status}.")
        finally:
            os.killpg(server.pid, signal.SIGTERM)


def main() -> None:
    top = Path("README.md").read_text("utf-8").partition("\n## ")[0]
    commands = re.findall(r"```sh\n(.*?)\n```", top, re.DOTALL)
    if not commands or "pytest" not in commands[-1]:
        sys.exit("README.md no longer ends its first commands with the tests.")
    for command in commands:
        print(f"$ {command}", flush=True)
        if "commonwatt serve" in command:
            check_server(command)
        else:
            subprocess.run(["bash", "-c", command], check=True)


if __name__ == "__main__":
    main()
