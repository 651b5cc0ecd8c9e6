"""The arguments and options that commands share."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from vnbgeo.runtime import defaults

Study = Annotated[Path, Argument(metavar="STUDY", help="The study file (TOML).", show_default=False)]
Store = Annotated[
    Path | None,
    Option(
        "--store",
        metavar="DIR",
        help=f"The store's folder. Default: ${defaults.STORE_VARIABLE}, or else ./{defaults.STORE}.",
    ),
]
Json = Annotated[bool, Option("--json", help="Print one JSON object.")]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a study key, as in selection.alpha=0.1. Repeatable."),
]
Method = Annotated[str | None, Option(help="ga, ga-thesis, sdep or greedy. Default: the study's.")]
Adopt = Annotated[bool, Option("--adopt", help="Put the selection in force, in place of the present one.")]
Prefect = Annotated[
    bool | None,
    Option("--prefect/--no-prefect", help="Run as a Prefect flow. Default: if a Prefect API is configured."),
]
Basemap = Annotated[
    str | None,
    Option(
        metavar="URL",
        envvar="VNBGEO_BASEMAP",
        help="Streets under the map: XYZ tiles, as in 'https://HOST/{z}/{x}/{y}.png'. Default: none.",
    ),
]
Attribution = Annotated[
    str | None,
    Option(
        metavar="TEXT", envvar="VNBGEO_ATTRIBUTION", help="The credit that the basemap's provider asks for."
    ),
]


def overrides(assignments: list[str] | None) -> dict[str, Any]:
    from vnbgeo.study.load import parse_override

    return dict(map(parse_override, assignments or []))
