"""The lease schedule: what is paid for each station, site and provider."""

from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from vnbgeo.outputs.wording import decimals_for
from vnbgeo.results import CompareResult


@dataclass(frozen=True, eq=False)
class Schedule:
    # The rows of the view `selected_stations`, in order of provider and site, with `bill`, `longitude` and
    # `latitude`. `site` numbers the sites, of which a station with no `site_id` is one by itself.
    stations: pd.DataFrame

    @cached_property
    def sites(self) -> pd.DataFrame:
        sites = self.stations.groupby("site").agg(
            provider=("provider", "first"),
            site_id=("site_id", "first"),
            station_id=("station_id", "first"),
            stations=("station_id", "size"),
            capacity_mbps=("capacity_mbps", "sum"),
            cost=("cost", "sum"),
            site_fee=("site_fee", "max"),
            provider_fee=("provider_fee", "max"),
            longitude=("longitude", "first"),
            latitude=("latitude", "first"),
        )
        return sites.assign(total=sites["cost"] + sites["site_fee"])

    @cached_property
    def providers(self) -> pd.DataFrame:
        providers = self.sites.groupby("provider", as_index=False, sort=False).agg(
            sites=("stations", "size"),
            stations=("stations", "sum"),
            capacity_mbps=("capacity_mbps", "sum"),
            cost=("cost", "sum"),
            site_fee=("site_fee", "sum"),
            provider_fee=("provider_fee", "max"),
        )
        return providers.assign(total=providers["cost"] + providers["site_fee"] + providers["provider_fee"])

    @cached_property
    def decimals(self) -> int:
        return decimals_for(self.stations[["cost", "site_fee", "provider_fee"]].to_numpy().ravel().tolist())

    def written(self, amount: float) -> str:
        return f"{amount:,.{self.decimals}f}"


def changed_stations(change: CompareResult) -> pd.DataFrame:
    """Those added and then those dropped, each as its own selection knew it."""
    parts = [
        stations.loc[stations["station_id"].isin(ids), ["provider", "station_id", "cost", "capacity_mbps"]]
        .sort_values(["provider", "station_id"])
        .assign(change=word)
        for word, stations, ids in (
            ("added", change.second.stations, change.added),
            ("dropped", change.first.stations, change.dropped),
        )
    ]
    return pd.concat(parts, ignore_index=True)
