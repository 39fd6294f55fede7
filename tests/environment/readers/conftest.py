import pytest

from commonwatt.config.errors import InputError
from commonwatt.environment.readers.file import SeriesFile
from commonwatt.environment.timeline import Timeline


class Reader:
    """Saves some content as meter.csv and reads it, by default to three hours."""

    def __init__(self, path):
        self.path = path
        self.notes = ""

    def energy(self, content, **keys):
        return self._read("energy_kwh", content, **keys)

    def price(self, content, **keys):
        return self._read("price_per_kwh", content, **keys)

    def share(self, content, **keys):
        return self._read("share_of_year", content, **keys)

    def refusal(self, content, what="energy_kwh", **keys):
        with pytest.raises(InputError) as refusal:
            self._read(what, content, **keys)
        assert refusal.value.file == self.path
        assert refusal.value.remedy
        return str(refusal.value).removeprefix(f"{self.path}: ")

    def _read(
        self,
        what,
        content,
        *,
        start="2023-06-15T10:00",
        minutes=60,
        steps=3,
        column=None,
        unit=None,
        role=None,
        zone="Europe/Berlin",
        run_zone="Europe/Berlin",
        **keys,
    ):
        if content is not None:
            is_text = isinstance(content, str)
            self.path.write_bytes(content.encode() if is_text else content)
        timeline = Timeline.starting(start, run_zone, minutes, steps)
        file = SeriesFile(self.path, zone=zone, **keys)
        more = {"role": role} if role else {}
        values = getattr(file, what)(timeline, column=column, unit=unit, **more)
        assert all(note.startswith(str(self.path)) for note in file.notes)
        self.notes = " ".join(file.notes).replace(f"{self.path}: ", "")
        return pytest.approx(values.tolist())


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path / "meter.csv")


@pytest.fixture
def hourly():
    """The text of a file with a row for each value, hourly from 10:00."""

    def text(*values, header="load (kWh)", separator=","):
        rows = [(f"2023-06-15 {10 + h}:00", str(v)) for h, v in enumerate(values)]
        return "".join(f"{separator.join(row)}\n" for row in [("time", header), *rows])

    return text
