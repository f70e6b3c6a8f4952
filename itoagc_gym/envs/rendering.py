"""A picture of the episode so far: wind, frequency and any trip, control, and any charge."""

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from numpy.typing import NDArray

from itoagc_gym.simulation.simulator import Simulator

_SIZE_INCHES, _DPI = (8.0, 6.4), 100


class Renderer:
    """Call `begin` after each reset and `record` after each sample."""

    def __init__(self, simulator: Simulator, *, window: bool) -> None:
        self._simulator = simulator
        on_screen = _window() if window else None
        self._has_window = on_screen is not None
        figure = self._figure = on_screen or Figure(_SIZE_INCHES, _DPI)
        figure.subplots_adjust(left=0.12, right=0.97, top=0.94, bottom=0.08, hspace=0.12)

        case = simulator.case
        batteries = case.units.names[case.units.battery_entries]
        self._axes = figure.subplots(4 if batteries else 3, sharex=True)
        wind, frequency, control = self._axes[:3]
        wind.set_title(case.name, parse_math=False)
        (self._forecast,) = wind.plot([], [], "--", color="0.4", drawstyle="steps-pre")
        areas = [control.plot([], [], drawstyle="steps-pre")[0] for _ in case.areas.names]
        charges = [self._axes[-1].plot([], [])[0] for _ in batteries]
        self._lines = [*wind.plot([], []), *frequency.plot([], []), *areas, *charges]
        for limit_hz in case.bounds.frequency[0]:
            limit = frequency.axhline(limit_hz, color="tab:red", linestyle="--", linewidth=1)
        self._trip_line = frequency.axvline(0, color="black", linewidth=1)
        self._trip_text = frequency.text(
            0, 0.1, "", transform=frequency.get_xaxis_transform(), parse_math=False
        )
        legends = (
            ([self._lines[0], self._forecast], ["wind", "forecast"]),
            ([self._lines[1], limit], ["Δf", "limits"]),
            (areas[:6], case.areas.names[:6]),
            (charges[:3], batteries[:3]),
        )
        labels = ("Wind (MW)", "Frequency (Hz)", "Set-points (MW)", "Charge (%)")
        for axes, label, (lines, names) in zip(self._axes, labels, legends, strict=False):
            axes.set(ylabel=label, xlim=(0, case.settings.time.horizon_s))
            axes.grid(alpha=0.3)
            for text in axes.legend(lines, names, loc="upper right", ncols=3).get_texts():
                text.set_parse_math(False)
        if batteries:
            self._axes[-1].set_ylim(0, 130)  # with room for the legend
            self._axes[-1].set_yticks([0, 50, 100])
        self._axes[-1].set_xlabel("Time (s)")
        self._samples: list[list[float]] = []

    def begin(self) -> None:
        forecast_mw = self._simulator.forecast_mw[0].sum(axis=1)
        times_s = self._simulator.case.settings.time.step_s * np.arange(len(forecast_mw) + 1)
        self._forecast.set_data(times_s, np.append(forecast_mw[0], forecast_mw))
        self._samples = []
        self.record()

    def record(self) -> None:
        simulator = self._simulator
        by_area_mw = simulator.setpoint_mw[0] @ simulator.case.units.by_area
        grid = simulator.wind_mw[0].sum(), simulator.frequency_hz[0]
        self._samples.append([*grid, *by_area_mw, *100 * simulator.charge[0]])

    def frame(self) -> NDArray[np.uint8]:
        self._update()
        canvas: Any = FigureCanvasAgg(self._figure)
        canvas.draw()
        return np.array(canvas.buffer_rgba())[..., :3].copy()

    def show(self, pause_s: float) -> None:
        """Redraw the window. With no screen there is none, and this does nothing."""
        if self._has_window:
            self._update()
            self._figure.canvas.draw_idle()
            self._figure.canvas.start_event_loop(pause_s)

    def close(self) -> None:
        if self._has_window:
            from matplotlib import pyplot

            pyplot.close(self._figure)

    def _update(self) -> None:
        sample_s = self._simulator.case.settings.time.sample_interval_s
        times_s = sample_s * np.arange(len(self._samples))
        for line, values in zip(self._lines, np.transpose(self._samples), strict=False):
            line.set_data(times_s, values)
        time_s, area, mw = (each[0] for each in self._simulator.trips)
        self._trip_line.set(xdata=[time_s] * 2, visible=bool(time_s < times_s[-1]))
        words = f" {mw:.0f} MW lost in {self._simulator.case.areas.names[area]}"
        self._trip_text.set(x=time_s, text=words, visible=self._trip_line.get_visible())
        for axes in self._axes:
            axes.relim()
            axes.autoscale_view(scalex=False)


def _window() -> Figure | None:
    from matplotlib import pyplot  # late: it looks for a screen

    figure = pyplot.figure(figsize=_SIZE_INCHES, dpi=_DPI)
    if figure.canvas.required_interactive_framework is None:
        pyplot.close(figure)
        return None
    pyplot.show(block=False)
    return figure
