"""Choose where to look for loss, as a mixture of distributions over states, fitted by cross-entropy.

Each member has its own chance of outage for every element, and its own chances for bands of load. Some also take out
a cut: any one branch, or a pair that splits the grid or meets at a bus. The first members are fixed, and the fitted
ones are copies that have moved towards what pilots found. The fixed ones keep a share, so a kind of loss that the
pilots missed is still met, and no weight exceeds one over the true distribution's share.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.special import expit, logit

from gridlife.adequacy.cut_sets import cuts_of, neighbours_of
from gridlife.adequacy.elements import Derating, elements_of, mw_at_stake, strain_mw
from gridlife.adequacy.grid import Grid, Unit
from gridlife.core.arrays import Flags, Floats, Integers

TRUE_SHARE = 0.1
_FIXED_SHARE = 0.3
_NET_BANDS = 36
_GROSS_BANDS = 4
#: A tilt stops at this Kullback-Leibler divergence from the truth, a chance of about e to the minus this.
_MOST_DIVERGENCE = 18.0
#: Each fixed member's share of the tilt to short generation, and the extra branches and units that it has out.
_FIXED = ((1, 0, 0), (0.6, 0, 0), (1, 1, 0), (0.5, 1, 0), (0, 2, 0), (0.3, 0, 3), (0.3, 1, 2))
#: What a member started with counts as this many of the pilot's states.
_PRIOR_STATES = 4.0
_LIKELIEST_OUTAGE = 0.98
_ROUNDS = 10
_MOST_NEGLECT = 30.0


class Proposal(NamedTuple):
    """This is the mixture. Arrays are by member first, and the first member is the true distribution."""

    shares: Floats
    outage_chances: Floats
    band_chances: Floats
    #: Zeros for a member that takes out no cut.
    cut_chances: Floats
    cuts: Integers
    #: Band b is `times[band_starts[b]:band_starts[b + 1]]`.
    times: Integers
    band_starts: Integers

    @property
    def takes_cut(self) -> Flags:
        return np.asarray(self.cut_chances.any(axis=1))

    def cut_ratios(self, true: Floats) -> Floats:
        """Return, by member and cut, the cut's chance of being chosen over that of being out anyway."""
        return self.cut_chances / _true_chances(self.cuts, true)


class Pilot(NamedTuple):
    """These are the states with a loss, each with its weighted figures."""

    is_down: Flags
    bands: Integers
    figures: Floats

    @classmethod
    def joined(cls, parts: Sequence["Pilot"]) -> "Pilot":
        return cls(
            np.concatenate([part.is_down for part in parts]),
            np.concatenate([part.bands for part in parts]),
            np.concatenate([part.figures for part in parts]),
        )


class PilotRun(NamedTuple):
    proposal: Proposal
    samples: int
    found: Pilot


def _true_chances(cuts: Integers, true: Floats) -> Floats:
    return np.asarray(true[cuts[:, 0]] * np.where(cuts[:, 0] == cuts[:, 1], 1, true[cuts[:, 1]]))


def _bands(net_mw: Floats, gross_mw: Floats) -> tuple[Integers, Integers]:
    """Return the times in order of band, and each band's start. Bands are narrowest at the highest loads."""

    def band_of(load_mw: Floats, bands: int) -> Integers:
        ranks = np.argsort(np.argsort(-load_mw, kind="stable"))
        return ((ranks / len(ranks)) ** 0.4 * bands).astype(np.int64)

    band = band_of(net_mw, _NET_BANDS) * _GROSS_BANDS + band_of(gross_mw, _GROSS_BANDS)
    times = np.argsort(band, kind="stable")
    return times, np.flatnonzero(np.diff(band[times], prepend=-1, append=-1))


def _cuts_by_kind(grid: Grid, can_fail: Flags) -> tuple[Integers, Flags]:
    """Return each cut once, and four rows of flags that give its kinds.

    The kinds are single branches, single ones that split the grid, pairs that split it, and neighbours.
    """
    singles = len(grid.units) + np.arange(len(grid.branches) + len(grid.common_causes))
    splits = np.sort(cuts_of(grid), axis=1)
    is_bridge = splits[:, 0] == splits[:, 1]
    lists = [np.stack([singles, singles], axis=1), splits[is_bridge], splits[~is_bridge], neighbours_of(grid)]
    codes = [outage_set[can_fail[outage_set].all(axis=1)] @ (len(can_fail), 1) for outage_set in lists]
    every = np.unique(np.concatenate(codes))
    return np.stack(np.divmod(every, max(len(can_fail), 1)), axis=1), np.array([np.isin(every, code) for code in codes])


def level_proposal(chances: Floats) -> Floats:
    """Return the chances with which the levels of an uncertain load are tried. Half of them lean to the high ones."""
    leaning = chances * np.exp(1.5 * np.arange(len(chances)))
    return np.asarray((chances + leaning / leaning.sum()) / 2)


def first_proposal(grid: Grid) -> Proposal:
    """Return the mixture of the true distribution and the fixed members."""
    net_mw = strain_mw(grid).ravel()
    gross_mw = grid.by_year(grid.load_mw).ravel()
    times, starts = _bands(net_mw, gross_mw)
    true_bands = np.diff(starts) / len(times)
    band_mw = np.add.reduceat(net_mw[times], starts[:-1]) / np.diff(starts)
    true = np.array([element.outages.unavailability for element in elements_of(grid)], np.float64)
    capacities_mw = mw_at_stake(grid)
    can_fail = (true > 0) & (true < 1)
    is_unit = np.array([isinstance(element, Unit | Derating) for element in elements_of(grid)], np.bool_)

    def tilted(per_mw: float) -> tuple[Floats, Floats]:
        """Return the chances of outages and of bands, with each state's times exp(per_mw × its shortfall)."""
        bands = true_bands * np.exp(per_mw * (band_mw - band_mw.max()))
        outages = np.minimum(expit(logit(true) + per_mw * capacities_mw), np.maximum(true, _LIKELIEST_OUTAGE))
        return np.where(can_fail, outages, true), bands / bands.sum()

    def is_too_far(per_mw: float) -> bool:
        outages, bands = tilted(per_mw)
        all_up, added = log_odds_ratios(outages[None], true)
        divergence = all_up[0] + added[0] @ outages + bands @ np.log(bands / true_bands + 1e-300)
        return bool(bands @ band_mw > (1 - outages) @ capacities_mw or divergence > _MOST_DIVERGENCE)

    # Bisect for the strongest tilt that does not go too far.
    low = 0.0
    high = 30 / max(capacities_mw.max(initial=0), 1e-3 * np.abs(band_mw).max(), 1e-9)
    for _ in range(30):
        middle = (low + high) / 2
        if is_too_far(middle):
            high = middle
        else:
            low = middle

    cuts, kinds = _cuts_by_kind(grid, can_fail)
    members = [(true, true_bands, np.zeros(len(cuts)))]
    shares = [0.0]
    for tilt, branches, units in _FIXED:
        outages, bands = tilted(tilt * low)
        for kind, extra in ((can_fail & ~is_unit, branches), (can_fail & is_unit, units)):
            outages = outages + kind * (1 - outages) * extra / (kind.sum() + 2 * extra + 1e-9)
        members.append((outages, 0.9 * bands + 0.1 * true_bands, np.zeros(len(cuts))))
        shares.append(1.0)
    # Lines overload when the load is high, whatever the net load.
    load_mw = np.add.reduceat(gross_mw[times], starts[:-1]) / np.diff(starts)
    busy = true_bands * (0.02 + (load_mw / load_mw.max()) ** 6)
    for kind, bands, share in zip(kinds, (busy, true_bands, true_bands, busy), (5.0, 1.0, 1.0, 4.0), strict=True):
        chances = kind * np.sqrt(_true_chances(cuts, true))
        if chances.any():
            members.append((true, bands / bands.sum(), chances / chances.sum()))
            shares.append(share)
    outage_chances, band_chances, cut_chances = (np.array(column) for column in zip(*members, strict=True))
    scaled = np.append(TRUE_SHARE, np.multiply(shares[1:], (1 - TRUE_SHARE) / sum(shares)))
    return Proposal(scaled, outage_chances, band_chances, cut_chances, cuts, times, starts)


def log_odds_ratios(chances: Floats, true: Floats) -> tuple[Floats, Floats]:
    """Return the logarithm of each member's chance over the true one: with everything up, and what each outage adds."""
    can_fail = (true > 0) & (true < 1)
    proposed = np.where(can_fail, chances, 0.5)
    real = np.where(can_fail, true, 0.5)
    return (np.log1p(-proposed) - np.log1p(-real)).sum(axis=1), logit(proposed) - logit(real)


def _log_sum_exp(logs: Floats) -> Floats:
    """Return log(sum(exp)) along the last axis.

    SciPy's takes several times as long, for signs and infinities that cannot occur here.
    """
    largest = logs.max(axis=-1)
    return np.asarray(largest + np.log(np.exp(logs - largest[..., None]).sum(axis=-1)))


def _shrunk(seen: Floats, states: Floats, prior_chances: Floats, prior_states: float) -> Floats:
    """Return the chances seen in so many states, shrunk towards those that the members started with."""
    return (seen + prior_states * prior_chances) / (states + prior_states)


def fitted_proposal(pilots: Sequence[PilotRun], aims: Mapping[int, float]) -> Proposal:
    """Fit the mixture to all the pilots, by expectation-maximisation.

    States are weighed as if drawn from all the proposals together, so one that an early pilot found is not forgotten.
    `aims` says how much each figure counts.
    """
    first = pilots[0].proposal
    is_down, bands, figures = Pilot.joined([pilot.found for pilot in pilots])
    if not figures[:, list(aims)].any():
        return first
    true = first.outage_chances[0]
    takes_cut = first.takes_cut
    down = csc_array(is_down)
    is_cut = down[:, first.cuts[:, 0]] * down[:, first.cuts[:, 1]]

    def scores_of(proposal: Proposal) -> tuple[Floats, Floats]:
        """Return, by state and member, the logarithm of its share of the state's chance, and the cuts' factor in it."""
        all_up, added = log_odds_ratios(proposal.outage_chances, true)
        by_cuts = np.where(proposal.takes_cut, is_cut @ proposal.cut_ratios(true).T + 1e-300, 1)
        by_bands = np.log(proposal.shares * proposal.band_chances.T)[bands]
        return all_up + down @ added.T + by_bands + np.log(by_cuts), by_cuts

    logs = np.array([_log_sum_exp(scores_of(pilot.proposal)[0]) for pilot in pilots])
    drawn_by = np.repeat(np.arange(len(pilots)), [len(pilot.found.bands) for pilot in pilots])
    together = _log_sum_exp(logs.T + np.log([pilot.samples for pilot in pilots]))
    sizes = np.abs(figures[:, list(aims)]) * np.exp(logs[drawn_by, np.arange(len(bands))] - together)[:, None]
    importance = sizes / (sizes.sum(axis=0) + 1e-300) @ list(aims.values())
    in_band = csr_array((np.ones(len(bands)), (np.arange(len(bands)), bands)), (len(bands), len(first.band_starts) - 1))
    effective_states = importance.sum() ** 2 / (importance @ importance)
    weights = effective_states * importance / importance.sum()
    in_cuts = np.isin(np.arange(len(true)), first.cuts)
    may_move = (true > 0) & (true < 1) & ~(takes_cut[:, None] & in_cuts)
    fitted = first
    for number in range(_ROUNDS):
        scores, by_cuts = scores_of(fitted)
        log_chance = _log_sum_exp(scores)
        if number >= _ROUNDS // 2:
            # What the fit still meets too seldom makes the variance, and from here on counts for more.
            rare = importance * np.exp(together - log_chance - (together - log_chance).max())
            neglect = np.clip(rare / (rare @ importance / importance.sum()), 0, _MOST_NEGLECT)
            weights = (weights + effective_states * importance * (1 + neglect) / (importance @ (1 + neglect))) / 2
        responsibilities = (weights[:, None] * np.exp(scores - log_chance[:, None])).T
        states = responsibilities.sum(axis=1, keepdims=True)
        outages = _shrunk(responsibilities @ down, states, first.outage_chances, _PRIOR_STATES)
        band_chances = _shrunk(responsibilities @ in_band, states, first.band_chances, 4 * _PRIOR_STATES)
        cuts_seen = (responsibilities / by_cuts.T) @ is_cut * fitted.cut_ratios(true)
        cut_chances = _shrunk(cuts_seen, states, first.cut_chances, _PRIOR_STATES)
        fitted = first._replace(
            shares=(states[:, 0] + 1e-9) / (states + 1e-9).sum(),
            # An outage seldom lessens loss, so a chance below the true one is the pilot's noise.
            outage_chances=np.where(may_move, np.clip(outages, true, np.maximum(true, _LIKELIEST_OUTAGE)), true),
            band_chances=band_chances,
            cut_chances=cut_chances / (cut_chances.sum(axis=1, keepdims=True) + 1e-300),
        )
    fixed = np.append(TRUE_SHARE, first.shares[1:] * _FIXED_SHARE / (1 - TRUE_SHARE))
    return first._replace(
        shares=np.append(fixed, (1 - fixed.sum()) * fitted.shares),
        outage_chances=np.vstack([first.outage_chances, fitted.outage_chances]),
        band_chances=np.vstack([first.band_chances, fitted.band_chances]),
        cut_chances=np.vstack([first.cut_chances, fitted.cut_chances]),
    )
