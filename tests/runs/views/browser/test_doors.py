"""The ways in: the command's refusals, and the notebook."""

import socket
import subprocess
import sys
from importlib import metadata

import pytest
from jupyter_client.manager import KernelManager

import commonwatt
from commonwatt.cli import main
from commonwatt.runs.views.browser.guard import is_allowed


def refusal(capsys, *arguments):
    assert main(["serve", *map(str, arguments), "--no-open"]) == 2
    said = capsys.readouterr().err
    assert said.count("\n") == 1
    return said


def test_a_busy_port_is_refused_before_any_heavy_import(lane):
    script = (
        "import sys; from commonwatt.cli import main; status = main(sys.argv[1:]); "
        "print(status, {'mesa', 'solara', 'pandas'} & sys.modules.keys())"
    )
    with socket.create_server(("127.0.0.1", 0)) as busy:
        port = str(busy.getsockname()[1])
        command = [sys.executable, "-c", script, "serve", lane, "--port", port]
        done = subprocess.run(command, capture_output=True, text=True)

    assert done.stdout == "2 set()\n"
    assert done.stderr.startswith(f"Port {port} is in use. Choose another with --port")


def test_a_port_that_cannot_be_is_refused(lane, capsys):
    assert "--port cannot be 70000" in refusal(capsys, lane, "--port", 70000)


def test_a_missing_extra_is_named_with_the_way_to_install_it(lane, capsys, monkeypatch):
    def version(name):
        raise metadata.PackageNotFoundError(name)

    monkeypatch.setattr(metadata, "version", version)

    assert 'pip install ".[browser]"' in refusal(capsys, lane, "--port", 0)


def test_thousands_of_members_are_refused_with_the_limit(lane, capsys):
    said = refusal(capsys, lane, "--port", 0, "--set", "household.$x^$.count=5000")

    assert "has 5,004 members, and the browser view draws at most 500" in said


@pytest.mark.parametrize(
    ("host", "origin", "is_local", "allowed"),
    [
        ("localhost:9000", "http://localhost:9000", True, True),
        ("[::1]:8765", None, True, True),
        ("localhost:8765", "http://localhost:3000", True, False),
        ("localhost:8765", "null", True, False),
        ("lab.example:8765", "http://lab.example:8765", True, False),
        ("lab.example:8765", "http://lab.example:8765", False, True),
        ("lab.example:8765", "http://other.example", False, False),
    ],
)
def test_only_the_server_s_own_page_may_talk_to_it(host, origin, is_local, allowed):
    assert is_allowed(host, origin, is_local=is_local) is allowed


def test_browse_wants_a_scenario_and_not_its_name():
    with pytest.raises(TypeError, match=r"commonwatt.load\('street'\)"):
        commonwatt.browse("street")


@pytest.fixture
def kernel():
    manager = KernelManager()
    manager.kernel_spec.argv[0] = sys.executable
    manager.start_kernel()
    client = manager.client()
    client.start_channels()
    client.wait_for_ready(timeout=120)
    yield client
    client.stop_channels()
    manager.shutdown_kernel(now=True)


def test_in_a_notebook_the_page_steps_and_redraws_mesa_s_components(kernel, lane):
    def replies(request):
        found = []
        while not found or found[-1].get("execution_state") != "idle":
            message = kernel.get_iopub_msg(timeout=120)
            if message["parent_header"].get("msg_id") == request:
                found.append(message["content"])
        return found

    def act(widget, *action):
        event = {"method": "custom", "content": {"event": "act", "data": action}}
        message = kernel.session.msg("comm_msg", {"comm_id": widget, "data": event})
        kernel.shell_channel.send(message)
        return replies(message["header"]["msg_id"])

    def state(reply):
        return reply.get("data", {}).get("state", {})

    cell = f"""
import commonwatt, solara
from commonwatt.components import Feeder, OrderBook, Trades, make_space_component
from mesa.visualization import make_plot_component

def Cleared(model):
    return solara.Text(f"{{model.interval}} cleared")

scenario = commonwatt.load({str(lane)!r}, changes={{"time.start": "2023-06-01T10:00"}})
own = [Feeder, OrderBook, Trades, make_space_component()]
commonwatt.browse(scenario, [Cleared, make_plot_component("co2_kg"), *own])
"""
    shown = replies(kernel.execute(cell))
    assert [reply["traceback"] for reply in shown if "traceback" in reply] == []
    assert "application/vnd.jupyter.widget-view+json" in shown[-2]["data"]
    assert "solara.dev/static" not in str(shown)  # its check on Jupyter, from afar
    (widget,) = [reply["comm_id"] for reply in shown if "controls" in state(reply)]

    act(widget, "seek", 0)
    stepped = [state(reply) for reply in act(widget, "step")]

    (status,) = [changed["status"] for changed in stepped if "status" in changed]
    assert status["moment"]["time"] == "11:00"
    assert {"children": ["2 cleared"]} in stepped
    drawn = "".join(changed.get("unsafe_innerHTML", "") for changed in stepped)
    assert drawn.count("Thu 1 June 2023, 11:00") == 3
    assert "roof → $x^$: 0.50 kWh for free" in drawn
    assert "Cleared 1.00 kWh at free" in drawn
    assert "<td>roof → &lt;script&gt;</td><td>0.25</td>" in drawn
