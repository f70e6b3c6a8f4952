"""Running means of what a network saw and did, which it reads after the observation.

An operator's ACE is the disturbance plus the answer to the last set-points. Only a policy that
remembers what it sent can tell the two apart.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from itoagc_gym.case.observation import Layout
from itoagc_gym.common.arrays import Floats

_WHOLE_RANGE = 2.0


@dataclass(frozen=True)
class Memory:
    """Each mean starts an episode at zero. The default remembers nothing."""

    sources: tuple[int, ...] = ()
    """For each mean, the entry of [observation, action] that it follows."""
    steps: tuple[float, ...] = ()
    """For each mean, about how many steps it spans. One step gives the last value itself."""
    pace: tuple[float, ...] = ()
    """The most that each entry of the action may move from the last, which the first means hold."""

    @classmethod
    def of(
        cls, parts: Sequence[str], steps: Sequence[float], layout: Layout, actions: int
    ) -> "Memory":
        """A mean over each of `steps`, of each entry of the observation's `parts` or "action"."""
        slices = layout.slices | {"action": slice(layout.size, layout.size + actions)}
        entries = [at for part in parts for at in range(slices[part].start, slices[part].stop)]
        return cls(tuple(entries * len(steps)), tuple(span for span in steps for _ in entries))

    def with_pace(self, pace: Floats, observed: int) -> "Memory":
        """Itself, unless the first means are the last action and some entry has a finite pace."""
        if np.isinf(pace).all() or not self.holds_last_action(observed, len(pace)):
            return self
        return replace(self, pace=tuple(np.minimum(pace, _WHOLE_RANGE).tolist()))

    def holds_last_action(self, observed: int, actions: int) -> bool:
        wanted = tuple(range(observed, observed + actions)), (1,) * actions
        return (self.sources[:actions], self.steps[:actions]) == wanted

    def paced(self, means: Floats, actions: Floats) -> Floats:
        if not self.pace:
            return actions
        last = means[:, : len(self.pace)]
        return np.clip(actions, last - self.pace, last + self.pace)

    def __len__(self) -> int:
        return len(self.sources)

    def after(self, means: Floats, observations: Floats, actions: Floats) -> Floats:
        """The means for the next step, a row for each episode."""
        latest = np.hstack([observations, actions])[:, list(self.sources)]
        return np.asarray(means + (latest - means) / self.steps)
