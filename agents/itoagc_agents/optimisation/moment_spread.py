"""SCP-opt's margins: κ standard deviations, from the wind's moments and no scenarios."""

from dataclasses import replace

import numpy as np

from itoagc_agents.optimisation.gains import GainSpace, LaggedMoments, memory_steps, priced_rows
from itoagc_agents.optimisation.kick_variances import KickVariances, are_kicks_few
from itoagc_gym.common.arrays import Floats, Ints
from itoagc_gym.linear.loop import variances
from itoagc_gym.linear.model import StepModel
from itoagc_gym.linear.noise import Noise


class MomentSpread:
    """`features` are the states on which the policy feeds back. No set-point moves them."""

    def __init__(self, model: StepModel, noise: Noise, features: Ints, kappa: float) -> None:
        self.kappa = kappa
        self._model, self._noise, self._features = model, noise, features
        self._by_kicks = KickVariances(model, noise) if are_kicks_few(model) else None
        self._lags = memory_steps(model, len(features))
        self._decay = model.F[np.ix_(features, features)]
        N = model.E[:, model.known :]
        steps = range(min(noise.settled_step + 1, model.case.steps))
        self._added = [N @ noise.times(step, N[features]).T for step in steps]

        free = self._with_features(model.F)
        every, last = (part[::-1][: self._lags] for part in (np.cumsum(free, axis=0), free))
        self._space = GainSpace(model, self._lagged(every), self._lagged(last))
        self.size, self.gains = self._space.size, self._space.gains

    def margins(self, g: Floats, rows: Ints | None = None) -> Floats:
        model = self._model
        self._gain = np.zeros(model.G.shape[::-1])
        self._gain[:, self._features] = self.gains(g)
        if rows is not None:
            self._std = np.zeros((model.case.steps, len(model.C)))
            self._std[:, rows] = np.sqrt(self._variances_of(rows))
        elif self._by_kicks:
            self._std = np.sqrt(self._by_kicks(self._gain))
        else:
            self._std = np.sqrt(variances(model, self._noise, [self._gain] * model.case.steps))
        return np.array([self.kappa * self._std] * 2)

    def slopes(self, sides: Ints, steps: Ints, rows: Ints) -> Floats:
        """∂ std(y_k) / ∂F = Σ_ℓ h_ℓᵀ cov(y_k, φ_{k−ℓ}) / std(y_k)."""
        model = self._model
        A, (distinct, own) = model.F + model.G @ self._gain, np.unique(rows, return_inverse=True)
        seen = model.C[distinct] + model.D[distinct] @ self._gain
        with_features, lagged = self._with_features(A), []
        for lag in range(min(self._lags, steps.max() + 1)):
            # Before the start, as at the start, nothing has scattered.
            earlier = with_features[np.maximum(steps - lag, 0)]
            lagged.append((seen[own, None] @ earlier)[:, 0])
            seen = seen @ A
        factor = self.kappa / np.maximum(self._std[steps, rows], 1e-30)
        return self._space.slopes(rows, np.array(lagged) * factor[:, None])

    def curvature(self, steps: Ints, rows: Ints, weights: Floats) -> Floats:
        """A root lies below its tangent, so std bends by at most var / (2 std)."""
        std = np.maximum(self._std[steps, rows], 1e-6 * self._std[steps, rows].max())
        return self._space.curvature(np.bincount(rows, weights * self.kappa / std).astype(float))

    def _variances_of(self, rows: Ints) -> Floats:
        """From only the states that these rows depend on."""
        model, gain = self._model, self._gain
        feeds = (model.F + model.G @ gain) != 0
        kept = np.count_nonzero(model.C[rows] + model.D[rows] @ gain, axis=0) > 0
        kept[self._features] = True
        while (more := feeds[kept].any(axis=0) & ~kept).any():
            kept |= more
        F, C = model.F[kept][:, kept], model.C[rows][:, kept]
        G, E, D, H = model.G[kept], model.E[kept], model.D[rows], model.H[rows]
        part = replace(model, F=F, G=G, E=E, C=C, D=D, H=H)
        return variances(part, self._noise, [gain[:, kept]] * model.case.steps)

    def _with_features(self, A: Floats) -> Floats:
        """cov(s_k, φ_k) at each step, where A moves the state."""
        result = np.zeros((self._model.case.steps, len(A), len(self._features)))
        for step in range(len(result) - 1):
            added = self._added[min(step, len(self._added) - 1)]
            result[step + 1] = A @ result[step] @ self._decay.T + added
        return result

    def _lagged(self, with_features: Floats) -> LaggedMoments:
        """From Σ_k cov(s_{k−ℓ}, φ_{k−ℓ}) for each lag ℓ."""
        model, lags, count = self._model, self._lags, len(self._features)
        features, priced = np.zeros((lags, count, lags, count)), []
        own, seen = with_features[:, self._features], model.C[priced_rows(model)]
        for gap in range(lags):
            older = np.arange(gap, lags)
            features[older - gap, :, older] = own[gap:]
            features[older, :, older - gap] = own[gap:].transpose(0, 2, 1)
            priced.append(seen @ with_features[gap])
            own, seen = self._decay @ own, seen @ model.F
        return LaggedMoments(features, np.array(priced))
