"""The log CRPS of a set of cases as a smooth function of the priors, and its minimum."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import softmax

from bayes_srgm.learning.bank import Bank

# Forecasts are scored on these counts: every one up to 30, and then steps of 4%.
_COUNTS = np.unique(np.round(np.append(np.arange(30), 30 * 1.04 ** np.arange(330))))
_WIDTHS = np.diff(np.log1p(_COUNTS), append=np.log1p(_COUNTS[-1]))
_HORIZON_WEIGHTS = np.array([0.5, 1.0])
"""The near forecast counts half as much as the far one."""


def _levels(counts: np.ndarray) -> np.ndarray:
    return np.searchsorted((_COUNTS[1:] + _COUNTS[:-1]) / 2, counts)


class Problem:
    """The choice of priors and weights that would have made the best past forecasts.

    A solution is rows of shift, shift per age and log spread, and a last row that starts with the evidence's power.

    `rows[c]` names the row of each of member c's parameters, and then that of its weight.
    """

    def __init__(
        self, banks: Sequence[Sequence[Bank]], came: np.ndarray, ages: np.ndarray, rows: Sequence[Sequence[int]]
    ) -> None:
        self._rows = rows
        self._ages = ages
        members = list(zip(*banks, strict=True))
        self._offsets = [np.stack([bank.offsets for bank in member]) for member in members]
        self._spreads = [member[0].spreads for member in members]
        self._log_weights = [np.stack([bank.log_weights for bank in member]) for member in members]
        first = _COUNTS.size * np.arange(came.size).reshape(*came.shape, 1)
        self._cells = [
            (first + _levels(np.stack([bank.forecasts for bank in member]))).astype(np.int32) for member in members
        ]
        self._reached = np.arange(_COUNTS.size) >= _levels(came)[:, :, None]

    def scores(self, solution: np.ndarray, emphasis: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """The log CRPS, case by horizon; and the gradient of its sum with each case's `emphasis`."""
        power = solution[-1, 0]
        ages = self._ages[:, None]
        standard = []
        within = []
        evidence = []
        prior = []
        for offsets, spreads, log_weights, rows in zip(
            self._offsets, self._spreads, self._log_weights, self._rows, strict=True
        ):
            shift, per_age, log_spread = solution[list(rows)].T
            centre = shift + per_age * ages
            scale = spreads * np.exp(log_spread[:-1])
            z = (offsets - centre[:, :-1, None].astype(np.float32)) / scale[:, None].astype(np.float32)
            logs = log_weights - np.einsum("ckn,ckn->cn", z, z) / 2 - np.log(scale).sum()
            top = logs.max(axis=1, keepdims=True)
            weights = np.exp(logs - top)
            total = weights.sum(axis=1, keepdims=True)
            standard.append((z, scale))
            within.append(weights / total)
            evidence.append((top + np.log(total))[:, 0])
            prior.append(centre[:, -1])
        logs = np.array(evidence)
        shares = softmax(np.array(prior) + power * logs, axis=0)
        mass = sum(
            np.bincount(
                cells.ravel(), np.broadcast_to((share[:, None] * own)[:, None], cells.shape).ravel(), self._reached.size
            )
            for cells, share, own in zip(self._cells, shares, within, strict=True)
        )
        errors = np.reshape(mass, self._reached.shape).cumsum(axis=2) - self._reached
        crps = errors**2 @ _WIDTHS
        gradient = np.zeros(solution.shape)
        if emphasis is None:
            return crps, gradient

        # What a little more weight on each count would add to the score; then on each draw, and on each member.
        by_count = (2 * errors * _WIDTHS)[..., ::-1].cumsum(axis=2)[..., ::-1]
        by_count = (by_count * (emphasis[:, None] * _HORIZON_WEIGHTS)[:, :, None]).ravel()
        by_draw = [by_count[cells].sum(axis=1) for cells in self._cells]
        means = np.array([(own * effect).sum(axis=1) for own, effect in zip(within, by_draw, strict=True)])
        by_member = shares * (means - (shares * means).sum(axis=0))
        gradient[-1, 0] = (by_member * logs).sum()
        for c, ((z, scale), rows) in enumerate(zip(standard, self._rows, strict=True)):
            pull = within[c] * (shares[c][:, None] * (by_draw[c] - means[c][:, None]) + power * by_member[c][:, None])
            pull = pull.astype(np.float32)
            by_centre = np.column_stack([np.einsum("ckn,cn->ck", z, pull) / scale, by_member[c]])
            by_spread = np.einsum("ckn,ckn,cn->ck", z, z, pull).sum(axis=0, dtype=float) - pull.sum(dtype=float)
            gradient[list(rows)] += np.column_stack(
                [by_centre.sum(axis=0), self._ages @ by_centre, np.append(by_spread, 0)]
            )
        return crps, gradient

    def solve(self, start: np.ndarray, emphasis: np.ndarray, pull: float) -> np.ndarray:
        """The least weighted score, with a penalty of `pull` times the squared distance from `start`."""

        def objective(flat: np.ndarray) -> tuple[float, np.ndarray]:
            crps, gradient = self.scores(flat.reshape(start.shape), emphasis)
            away = flat - start.ravel()
            return emphasis @ crps @ _HORIZON_WEIGHTS + pull * away @ away, gradient.ravel() + 2 * pull * away

        bounds = [(None, None)] * (start.size - 3) + [(0.0, 1.0), (0.0, 0.0), (0.0, 0.0)]
        options = {"maxiter": 60, "ftol": 2e-5}
        return minimize(
            objective, start.ravel(), jac=True, method="L-BFGS-B", bounds=bounds, options=options
        ).x.reshape(start.shape)
