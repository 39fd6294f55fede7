import tomllib

import pandas as pd
import pytest

import commonwatt
from commonwatt.cli import main


class Folder:
    """A user's folder of downloads, and what `init` makes of it."""

    def __init__(self, path, capsys):
        self.path, self._capsys = path, capsys
        self.file = path / "scenario.toml"

    def write(self, name, text):
        (self.path / name).parent.mkdir(parents=True, exist_ok=True)
        (self.path / name).write_text(text, encoding="utf-8")

    def table(self, name, columns, start="2023-06-01", days=2):
        """Hourly columns in UTC. A list is a day's 24 values."""
        times = pd.date_range(start, periods=24 * days, freq="h", tz="UTC")
        values = {k: v * days if isinstance(v, list) else v for k, v in columns.items()}
        self.write(name, pd.DataFrame(values, times).to_csv(index_label="time"))

    def cnmc(self, name, meter, day, kwh):
        rows = [f"ES{meter:016}AB;{day};{hour};{kwh};R" for hour in range(1, 25)]
        head = "CUPS;Fecha;Hora;Consumo_kWh;Metodo_obtencion"
        self.write(name, "\n".join([head, *rows]))

    def init(self, *flags):
        assert main(["init", str(self.path), *flags]) == 0
        self.said = self._capsys.readouterr().out
        return tomllib.loads(self.file.read_text("utf-8"))

    def refusal(self, *flags):
        assert main(["init", str(self.path), *flags]) == 2
        return self._capsys.readouterr().err

    def run(self):
        """The members' results over the first year, or the whole run if shorter."""
        scenario = commonwatt.load(self.file)
        if scenario.time.years:
            scenario = scenario.with_changes({"time.years": 1})
        return commonwatt.run(scenario).members.set_index("member")


@pytest.fixture
def folder(tmp_path, capsys):
    return Folder(tmp_path / "street", capsys)
