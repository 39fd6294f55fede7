"""The served page's rules and agent, and a watch on the server's connections."""

import os
import sys
from pathlib import Path

import commonwatt


@commonwatt.rule("keep_it")
def keep_it(offers):
    return commonwatt.Trades(0 * offers.surplus_kwh, 0 * offers.deficit_kwh)


@commonwatt.rule("broken")
def broken(offers):
    raise KeyError("oops")


@commonwatt.agent("frugal")
class Frugal(commonwatt.Household):
    cut: float = 0.5

    def step(self):
        self.load_scale = 1 - self.cut


def refuse_connections(event, arguments):
    if event in ("socket.connect", "socket.getaddrinfo"):
        address = arguments[1] if event == "socket.connect" else arguments
        if address[0] != "127.0.0.1":
            with Path(os.environ["CONNECTIONS"]).open("a") as log:
                print(address, file=log)
            raise OSError("the server is offline")


sys.addaudithook(refuse_connections)
