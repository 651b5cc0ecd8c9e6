"""Sites, and the fees that sites and providers charge."""

import difflib
from collections.abc import Sequence

import numpy as np
import pandas as pd

from vnbgeo.errors import ErrorCollector
from vnbgeo.ingest.notes import Notes, listed
from vnbgeo.ingest.stations.optional import PROVIDER_FEE, SITE_FEE, SITE_ID, filled
from vnbgeo.ingest.tables.table import Table
from vnbgeo.model import Bools
from vnbgeo.study.sources import ProviderSettings


def note_site_fees(table: Table, values: pd.DataFrame, notes: Notes) -> None:
    """All the rows of a site with two fees are bad, since none can be told to be right."""
    if SITE_FEE not in values:
        return
    if SITE_ID not in values:
        notes.warnings.append(
            f"{table.path}: every station pays its own site_fee, as if it were a site alone; to share the "
            f"fee, name the sites' column in {table.setting('columns.site_id')}"
        )
        return
    sound = values[~table.noted()]
    if len(torn := sound[_has_two_fees(sound)]):
        cause = "rows of one site differ in site_fee; give each of them the site's whole fee"
        quoted = torn[SITE_ID] + " at " + torn[SITE_FEE].map("{:g}".format)
        table.note_values(quoted, cause)


def check_shared_sites(pool: pd.DataFrame, errors: ErrorCollector) -> None:
    """A provider's site may have stations in several inventories."""
    if SITE_FEE in pool and SITE_ID in pool and len(torn := pool[_has_two_fees(pool)]):
        sites = sorted(
            {f"{site} of {owner}" for site, owner in zip(torn[SITE_ID], torn["provider"], strict=True)}
        )
        errors.add(
            f"inventories: they differ in the site_fee of {listed(sites)}; give a site the same fee in each, "
            "or if these are different sites, different ids or providers"
        )


def with_provider_fees(pool: pd.DataFrame, providers: Sequence[ProviderSettings]) -> pd.DataFrame:
    if not providers:
        return pool
    fees = {each.name: each.fee for each in providers}
    return pool.assign(**{PROVIDER_FEE: pool["provider"].map(fees).astype(float).fillna(0.0)})


def unknown_providers(pool: pd.DataFrame, providers: Sequence[ProviderSettings]) -> list[str]:
    """A message for each of `[[providers]]` that has no station."""
    known, messages = sorted(set(pool["provider"])) if providers else [], []
    spellings = {name.casefold(): name for name in known}
    for name in (each.name for each in providers if each.name not in known):
        nearest = difflib.get_close_matches(name.casefold(), spellings, n=1)
        hint = f"did you mean {spellings[nearest[0]]!r}?" if nearest else f"they have {listed(known)}"
        messages.append(f"providers: no inventory has a station of {name!r}, so its fee is never due; {hint}")
    return messages


def _has_two_fees(stations: pd.DataFrame) -> Bools:
    site_id = filled(stations, SITE_ID)
    fees = pd.Series(filled(stations, SITE_FEE)).groupby([stations["provider"].to_numpy(), site_id])
    return np.asarray(fees.transform("nunique") > 1) & (site_id != "")
