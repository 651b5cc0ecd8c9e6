"""Fees that a group of stations shares: each is paid once if any station of the group is leased."""

from typing import NamedTuple

import numpy as np

from vnbgeo.model.arrays import Bools, Floats, Ints, Texts

Part = tuple[int, ...]  # leased stations that may be dropped together


class Fees(NamedTuple):
    """Each station's site and provider, as places in `fee`. Kernels take it as it is.

    Group 0 stands for no group, and its fee is 0, so `fee[site[s]]` needs no test. No group is both a site
    and a provider, and all stations of a site have the same provider. To follow a lease cost step by step,
    count the leased stations of each group: its fee falls due when the count leaves 0.
    """

    site: Ints  # per station
    provider: Ints  # per station
    fee: Floats  # per group

    @classmethod
    def none(cls, stations: int) -> "Fees":
        """For that many stations that share no fee."""
        return cls(np.zeros(stations, np.int64), np.zeros(stations, np.int64), np.zeros(1))

    @classmethod
    def of(cls, provider: Texts, site_id: Texts, site_fee: Floats, provider_fee: Floats) -> "Fees | None":
        """The groups of stations that are described one by one, or None if no fee is above 0.

        Parameters
        ----------
        provider, site_id
            A site is one provider's stations with the same id. A station whose id is empty is a site alone.
        site_fee, provider_fee
            The whole fee of each station's group, or 0. A group's stations must agree on it.
        """
        if not (np.any(site_fee) or np.any(provider_fee)):
            return None
        count, owner = len(provider), np.unique(provider, return_inverse=True)[1]
        name = np.where(site_id == "", count + np.arange(count), np.unique(site_id, return_inverse=True)[1])
        site = np.unique(2 * count * owner + name, return_inverse=True)[1]
        group, due = np.append(1 + site, 1 + count + owner), np.append(site_fee, provider_fee)
        fee = np.zeros(1 + 2 * count)
        fee[group] = due
        if not ((fee[group] == due) & (due >= 0) & np.isfinite(due)).all():
            raise ValueError("The stations of a site or a provider must agree on one fee, of 0 or more.")
        group[due == 0] = 0
        return cls(group[:count], group[count:], fee).take(np.arange(count))

    def take(self, which: Bools | Ints) -> "Fees | None":
        """Those stations' groups, numbered anew, or None if they share no fee."""
        site, provider = self.site[which], self.provider[which]
        kept, group = np.unique(np.concatenate([[0], site, provider]), return_inverse=True)
        fee = self.fee[kept]
        return Fees(group[1 : 1 + len(site)], group[1 + len(site) :], fee) if fee.any() else None

    def counts(self, leased: Bools | Ints | list[int] | slice) -> Ints:
        """How many of those stations each group has."""
        return np.bincount(np.append(self.site[leased], self.provider[leased]), minlength=len(self.fee))

    def total(self, leased: Bools | Ints | slice) -> float:
        """The fees that those stations incur."""
        return float(self.fee[self.counts(leased) > 0].sum())

    def unpaid(self, leased: Bools | Ints) -> Floats:
        """Each group's fee, or 0 if one of its stations is leased."""
        return np.where(self.counts(leased) > 0, 0.0, self.fee)

    def due(self, leased: Bools | Ints, candidates: Ints) -> Floats:
        """The fees that each candidate would add to those of the leased stations."""
        unpaid = self.unpaid(leased)
        return unpaid[self.site[candidates]] + unpaid[self.provider[candidates]]

    def saved(self, leased: Ints, dropped: list[int]) -> float:
        """The fees that end if some of the leased stations are dropped."""
        counts = self.counts(leased)
        return float(self.fee[(counts > 0) & (counts == self.counts(dropped))].sum())

    def at_sites_of(self, stations: Ints | list[int], among: Ints) -> Bools:
        """Whether each of `among` is at a site of those stations."""
        marked = np.zeros(len(self.fee), np.bool_)
        marked[self.site[stations]] = True
        return (marked & (self.fee > 0))[self.site[among]]

    def whole_groups(self, stations: list[int], leased: Ints, kept: Bools) -> list[Part]:
        """The leased stations of each site and provider of `stations`, where several must go to save a fee.

        A group with a station that is `kept` is left out. So is a provider with more than twice as many as
        `stations`, which is no part of so local a change.
        """
        parts = []
        for group, most in (self.site, len(leased)), (self.provider, 2 * len(stations)):
            own = group[leased]
            for each in sorted(set(group[stations].tolist()) - set(own[kept[leased]].tolist())):
                if self.fee[each] > 0 and 1 < len(part := leased[own == each]) <= most:
                    parts.append(tuple(part.tolist()))
        return list(dict.fromkeys(parts))

    def shares(self, cost: Floats) -> Floats:
        """Each station's part of the fees if all are leased: by `cost`, or equal if a group's is 0."""
        parts = np.zeros(len(cost))
        for group in (self.site, self.provider):
            weight = np.where(np.bincount(group, cost)[group] > 0, cost, 1.0)
            parts += self.fee[group] * weight / np.bincount(group, weight)[group]
        return parts


class LeaseCosts:
    """What selections cost, for a class that has each station's own `cost` and the `fees`, in one unit."""

    cost: Floats
    fees: Fees | None

    def lease_cost(self, leased: Bools | Ints | None = None) -> float:
        """What it costs to lease those stations, or all of them, with their sites' and providers' fees."""
        which = slice(None) if leased is None else leased
        return float(self.cost[which].sum()) + (self.fees.total(which) if self.fees else 0.0)

    def saving(self, leased: Ints, dropped: list[int]) -> float:
        """By how much the lease cost falls if some of the leased stations are dropped."""
        return float(self.cost[dropped].sum()) + (self.fees.saved(leased, dropped) if self.fees else 0.0)
