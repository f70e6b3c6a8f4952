"""What an episode starts from, where that is not zero."""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from itoagc_gym.case.case import Case
from itoagc_gym.common.arrays import Floats
from itoagc_gym.common.compiled.pcg64 import Words, words_of
from itoagc_gym.simulation.sample import Stages
from itoagc_gym.simulation.seeds import Drawn, Streams


def starting_rows(
    case: Case, stages: Stages, first_wind: Floats, streams: Sequence[Streams]
) -> Iterator[tuple[slice, Floats]]:
    """Lasting rows, with their values for each episode."""
    yield stages.grid.wind, first_wind
    yield stages.wind.deviation, first_wind
    if case.settings.start.frequency_hz:
        frequencies = case.start_state[case.plant.frequencies]
        yield stages.grid.starting_from(np.tile(frequencies, (len(streams), 1)))

    hidden = case.settings.hidden
    uniform: dict[Drawn, tuple[slice, ArrayLike]] = {
        "charge": (stages.batteries.charge, case.units.batteries.start_charge),
        "response": (stages.hidden.response, hidden.response or ()),
        "delivery": (stages.hidden.delivery, hidden.delivery or ()),
    }
    for drawn, (rows, span) in uniform.items():
        if count := rows.stop - rows.start:
            lowest, highest = np.transpose(span)
            shares = np.array([own.of(drawn).random(count) for own in streams])
            yield rows, lowest + shares * (highest - lowest)


def meter_generators(stages: Stages, streams: Sequence[Streams]) -> Words:
    metered = streams if len(stages.telemetry.meters) else ()
    return np.array([words_of(own.of("telemetry")) for own in metered], np.uint64).reshape(-1, 4)
