"""A basemap that the user names. Only QGIS or their browser asks for its tiles, and no store keeps it."""

import re
from dataclasses import dataclass
from urllib.parse import urlsplit

from vnbgeo.errors import InputError

MOST_ZOOM = 19  # few servers have more; closer in, these tiles are enlarged
_FORM = "https://HOST/{z}/{x}/{y}.png"
_PLACEHOLDERS = ("{z}", "{x}", "{y}")
_URL_LETTERS = re.compile(r"(?:[\w\-.~:/?\[\]@!$&'()*+,;=]|%[0-9A-Fa-f]{2})*", re.ASCII)


@dataclass(frozen=True, repr=False)  # an address may hold a key, which must stay out of logs
class Basemap:
    url: str  # an XYZ template, for tiles in Web Mercator
    attribution: str

    @property
    def warnings(self) -> list[str]:
        """For an export, which is made to be passed on."""
        shared = "the QGIS project holds the basemap's whole address, so whoever gets it gets any key in it"
        undone = (
            "QGIS 3.22 undoes escapes such as %2B and %26 in an address, so the server may refuse this one"
        )
        return [shared] * ("?" in self.url) + [undone] * bool(re.search("%2[356B]", self.url, re.IGNORECASE))


def named_basemap(url: str | None, attribution: str | None) -> Basemap | None:
    """None if neither is given. No error repeats the address, since it may hold a key."""
    url, attribution = (url or "").strip(), " ".join((attribution or "").split())
    if not url:
        if attribution:
            raise InputError("an attribution belongs to a basemap; give the basemap's address too")
        return None
    if fault := _fault_in(url):
        raise InputError(f"the basemap's address {fault}. Write it as {_FORM}, in quotes")
    if not attribution:
        raise InputError("a basemap needs its attribution; give the credit that its provider asks for")
    if not attribution.isprintable():
        raise InputError("the basemap's attribution holds a control character; type it again")
    return Basemap(url, attribution)


def _fault_in(url: str) -> str | None:
    if not url.lower().startswith(("http://", "https://")):
        return "must start with https:// or http://"
    if unknown := [each for each in re.findall(r"\{[\w-]{1,12}\}", url) if each not in _PLACEHOLDERS]:
        return f"has {unknown[0]}, which nothing fills in; put its value there"
    if missing := [each for each in _PLACEHOLDERS if each not in url]:
        return f"lacks {', '.join(missing)}"
    filled = re.sub(r"\{[zxy]\}", "0", url)
    if stray := _URL_LETTERS.sub("", filled, count=1):
        return f"holds {stray[0]!r}, which must be percent-encoded"
    try:
        parts = urlsplit(url)
        has_host = parts.hostname and parts.port != 0 and "{" not in parts.netloc
    except ValueError:
        has_host = False
    if not has_host:
        return "has no valid host and port"
    return "holds a user name or password, which browsers refuse to send" if "@" in parts.netloc else None
