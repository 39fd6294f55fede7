"""The link between a session and the page: it takes actions, and gives plain data."""

from typing import Any

from commonwatt.runs.views.browser.controls import controls, moment
from commonwatt.runs.views.browser.download import file_name, scenario_text
from commonwatt.runs.views.browser.feeder import FeederPicture
from commonwatt.runs.views.browser.panels import panels
from commonwatt.runs.views.browser.recent import DAYS_KEPT
from commonwatt.runs.views.browser.session import Session, Start

_WIDTHS_PX = (280, 1200)


class Screen:
    """The data of one tab. page.vue lays out `status`, `controls` and `panels`."""

    def __init__(self, start: Start) -> None:
        self.session = Session(start)
        self.controls = controls(self.session)
        self.panels: dict[str, Any] | None = None
        self._turn, self._width, self._days = 0, 760, 2
        self._picture: FeederPicture | None = None
        self._drawn: tuple[object, ...] = ()
        self._refresh()

    def act(self, action: str, *arguments: Any) -> None:
        session, file = self.session, None
        match action, arguments:
            case "tick", (turn, intervals):
                # Ignore a tick that is out of date, or that came from a second view.
                if turn != self._turn:
                    return
                session.tick(intervals)
            case "play" | "pause" | "step" | "reset" | "seek" | "jump" | "pick", _:
                getattr(session, action)(*arguments)
            case "change", (settings,):
                session.change(settings)
                # A new turn forces a redraw, which resets a field that was refused.
                self.controls = controls(session) | {"turn": self._turn}
            case "width", (pixels,):
                self._width = min(max(int(pixels), _WIDTHS_PX[0]), _WIDTHS_PX[1])
            case "days", (days,):
                self._days = min(max(int(days), 1), DAYS_KEPT)
            case "dismiss", ():
                session.message = ""
            case "download", ():
                scenario = session.playback.inputs.scenario
                file = {"name": file_name(scenario), "text": scenario_text(scenario)}
            case _:
                raise ValueError(f"the page has no action {action!r}")
        self._refresh(file)

    def _refresh(self, file: dict[str, str] | None = None) -> None:
        session, model = self.session, self.session.playback.model
        self._turn += 1
        self.status = {
            "turn": self._turn,
            "playing": session.playing,
            "progress": model.interval / session.target if session.travelling else None,
            "is_over": not model.running,
            "message": session.message,
            "picked": session.picked,
            "days": self._days,
            "moment": moment(session),
            "file": file,
        }
        wanted = (model, model.interval, session.picked, self._width, self._days)
        if session.travelling or wanted == self._drawn:
            return  # during a jump, the last picture stays
        picture = self._picture
        if not picture or (picture.model, picture.width) != (model, self._width):
            picture = FeederPicture(model, session.peaks_kwh, self._width)
        self._picture, self._drawn, self.panels = picture, wanted, None
        if model.interval:
            self.panels = panels(session.playback, picture, session.picked, self._days)
