"""Which colour each provider's stations get, alike in the picture and in QGIS."""

from dataclasses import dataclass

import geopandas as gpd
import pandas as pd

from vnbgeo.outputs.palette import PAPER, PROVIDER_COLOURS


@dataclass(frozen=True, eq=False)
class ProviderGroup:
    provider: str | None  # None for all those that are too many for the palette
    name: str
    colour: str
    stations: gpd.GeoDataFrame  # the leased ones


def provider_groups(stations: gpd.GeoDataFrame) -> list[ProviderGroup]:
    """While the palette has room for every candidate's provider, colours do not depend on the selection."""
    providers: pd.Series = stations["provider"].fillna("")
    leased, theirs = stations[stations["selected"]], providers[stations["selected"]]
    named = sorted(set(providers))
    if len(named) > len(PROVIDER_COLOURS):
        named = sorted(theirs.value_counts().index[: len(PROVIDER_COLOURS)])
    unnamed = "No provider" if len(named) > 1 else "Leased"
    groups = [
        ProviderGroup(provider, provider or unnamed, colour, leased[theirs == provider])
        for provider, colour in zip(named, PROVIDER_COLOURS, strict=False)
    ]
    groups.append(ProviderGroup(None, "Other providers", PAPER, leased[~theirs.isin(named)]))
    return [group for group in groups if len(group.stations)]
