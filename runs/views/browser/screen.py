"""The link between a session and the page: it takes actions, and gives plain data."""

from typing import Any

from commonwatt.config.errors import InputError
from commonwatt.runs.model import Community
from commonwatt.runs.views.browser import address
from commonwatt.runs.views.browser.address import Display
from commonwatt.runs.views.browser.colouring import attributes
from commonwatt.runs.views.browser.controls import controls
from commonwatt.runs.views.browser.download import file_name, scenario_text
from commonwatt.runs.views.browser.feeder import FeederPicture
from commonwatt.runs.views.browser.moments import moment, time_and_year
from commonwatt.runs.views.browser.panels import Panels, differences, overviews
from commonwatt.runs.views.browser.session import Session, Start

_WIDTHS_PX = (280, 1200)
# A click may have to wait this long for the survey to give way.
_SURVEY_S = 0.08


class Screen:
    """The data of one tab: its `status`, `controls`, `panels` and `timeline`."""

    def __init__(self, start: Start) -> None:
        self.session, self.display = Session(start), Display()
        self.controls = controls(self.session)
        self._last: dict[str, Any] | None = None
        self._turn, self._restored, self._width = 0, 0, 760
        self._pictures: dict[Community, FeederPicture] = {}
        self._drawn: tuple[object, ...] = ()
        self._refresh()

    def act(self, action: str, *arguments: Any) -> None:
        session, file, message = self.session, None, self.session.message
        is_setting = action in (
            "change",
            "start_fork",
            "change_fork",
            "end_fork",
            "restore",
        )
        match action, arguments:
            case "tick" | "survey", (turn, *_) if turn != self._turn:
                return  # it is out of date, or it came from a second view
            case "tick", (_, intervals):
                session.tick(intervals)
            case "survey", _:
                session.survey.advance(_SURVEY_S)
            case "restore", (text,):
                self._restore(text)
            case "play" | "pause" | "step" | "reset" | "seek" | "jump", _:
                getattr(session, action)(*arguments)
            case "change" | "start_fork" | "change_fork" | "end_fork", _:
                getattr(session, action)(*arguments)
            case "pick", (name,):
                self.display.member = name
            case "show", (choice, value):
                setattr(self.display, choice, value)
            case "width", (pixels,):
                self._width = min(max(int(pixels), _WIDTHS_PX[0]), _WIDTHS_PX[1])
            case "dismiss", ():
                session.message = ""
            case "download", ():
                scenario = session.playback.inputs.scenario
                file = {"name": file_name(scenario), "text": scenario_text(scenario)}
            case _:
                raise ValueError(f"the page has no action {action!r}")
        if is_setting or session.message not in ("", message):
            # A new turn forces a redraw, which resets a field that was refused.
            self.controls = controls(session) | {"turn": self._turn}
        self._refresh(file)

    def _restore(self, text: str) -> None:
        self._restored += 1
        try:
            view = address.read(text)
            self.display = Display(**view.model_dump(include={*Display.model_fields}))
            self.session.restore(view)
        except InputError as error:
            self.session.message = str(error)

    def _address(self) -> str:
        session, clock = self.session, self.session.playback.inputs.clock

        def last_of(cleared: int) -> tuple[Any, int]:
            return time_and_year(clock, max(cleared - clock.settlement_steps, 0))

        fields: dict[str, Any] = {}
        fields["time"], fields["year"] = last_of(session.target)
        fields["settings"] = session.settings.model_dump(exclude_defaults=True)
        if fork := session.fork:
            fields["fork_time"], fields["fork_year"] = last_of(fork.at)
            fields["fork"] = fork.terms.model_dump(exclude_defaults=True)
        return address.written(fields | self.display.model_dump())

    def _refresh(self, file: dict[str, str] | None = None) -> None:
        session, display = self.session, self.display
        models = [own.model for own in session.playbacks]
        if display.member not in session.playback.exchange.position:
            display.member = None
        reached = min(model.interval for model in models)
        self._turn += 1
        self.timeline = session.survey.timeline()
        self.status = {
            "turn": self._turn,
            "playing": session.playing,
            "progress": reached / session.target if session.travelling else None,
            "surveyed": session.survey.progress,
            "is_over": not models[0].running,
            "message": session.message,
            "moment": moment(models[0].clock, session.target),
            "forked_at": session.fork and session.fork.at,
            "file": file,
            "address": self._address(),
            "restored": self._restored,
            **display.model_dump(),
        }

    @property
    def panels(self) -> dict[str, Any] | None:
        """The views of the present interval. During a jump, the last ones stay."""
        models = [own.model for own in self.session.playbacks]
        reached = models[0].interval
        wanted = (models, reached, self.display.model_copy(), self._width)
        if not self.session.travelling and wanted != self._drawn:
            self._drawn, self._last = wanted, self._panels() if reached else None
        return self._last

    def _panels(self) -> dict[str, Any]:
        session, display = self.session, self.display
        self._pictures = {
            own.model: self._picture(own.model) for own in session.playbacks
        }
        runs = [
            Panels(own, self._pictures[own.model], display) for own in session.playbacks
        ]
        original, *forked = overviews(runs, display.colour)
        names = dict(own for run in runs for own in attributes(run.model))
        # A chosen attribute stays on offer, even while no member has it.
        names.setdefault(display.colour, display.colour)
        return {
            **original,
            **runs[-1 if display.of_fork else 0].details(),
            "attributes": list(names.items()),
            "fork": forked[0] | differences(*runs) if forked else None,
        }

    def _picture(self, model: Community) -> FeederPicture:
        picture = self._pictures.get(model)
        if picture and picture.width == self._width:
            return picture
        return FeederPicture(model, self.session.peaks_kwh, self._width)
