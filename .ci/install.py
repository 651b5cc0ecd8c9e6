"""Installs vnbgeo, with the extras that are named, into the environment whose Python runs this.

It fetches uv with pip, because uv installs several times faster. uv does not read pip's configuration, so the
index, certificates and proxy that pip would use are handed to it. If uv cannot do the job, pip does.
"""

import ast
import os
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check"]
PINS = ["--constraint", "constraints.txt"]

# Each of pip's options, the variable that tells uv the same, and what uv wants between the items of a list.
FOR_UV = {
    "index-url": ("UV_DEFAULT_INDEX", " "),
    "extra-index-url": ("UV_INDEX", " "),
    "find-links": ("UV_FIND_LINKS", ","),
    "trusted-host": ("UV_INSECURE_HOST", " "),
    "cert": ("SSL_CERT_FILE", None),
    "client-cert": ("SSL_CLIENT_CERT", None),
    "proxy": ("ALL_PROXY", None),
    "timeout": ("UV_HTTP_TIMEOUT", None),
}


def pip_settings(listing: str) -> dict[str, str]:
    """The options of `pip install`, from the output of `pip config list`."""
    lines = [line.partition("=") for line in listing.splitlines()]
    return {
        name.removeprefix(section).replace("default-timeout", "timeout"): ast.literal_eval(value)
        for section in ("global.", "install.", ":env:.")  # each overrides those before it
        for name, _, value in lines
        if name.startswith(section)
    }


def uv_environment(pip: Mapping[str, str], environment: Mapping[str, str]) -> dict[str, str]:
    """What the user has set for uv itself stands."""
    # As pip does: trust the system's certificates, and look for a version in every index.
    told = {"UV_SYSTEM_CERTS": "true", "UV_INDEX_STRATEGY": "unsafe-best-match"}
    for option, (variable, separator) in FOR_UV.items():
        if value := pip.get(option):
            told[variable] = separator.join(value.split()) if separator else value
    if "UV_HTTP_TIMEOUT" in told:
        told["UV_HTTP_TIMEOUT"] = str(max(1, round(float(told["UV_HTTP_TIMEOUT"]))))
    if pip.get("no-index", "").lower() in ("1", "on", "true", "yes"):
        told["UV_OFFLINE"] = "true"
    if "UV_INDEX_URL" in environment:  # the older name, which the newer would override
        told.pop("UV_DEFAULT_INDEX", None)
    return told | dict(environment)


def uv_install(*arguments: str, python: str = sys.executable) -> bool:
    """`uv pip install`, set up as pip is. Returns whether it succeeded."""
    pip = pip_settings(subprocess.run([*PIP, "config", "list"], capture_output=True, text=True).stdout)
    constraints = [f"--constraint={file}" for file in pip.get("constraint", "").split()]
    command = [sys.executable, "-m", "uv", "pip", "install", "--quiet", "--python", python, *constraints]
    return subprocess.call([*command, *arguments], cwd=ROOT, env=uv_environment(pip, os.environ)) == 0


def pip_install(*arguments: str) -> bool:
    """Returns whether it succeeded. Only errors are shown."""
    return subprocess.call([*PIP, "install", "--quiet", "--quiet", *arguments], cwd=ROOT) == 0


def main(extras: list[str]) -> int:
    wanted = [*PINS, "--editable", f".[{','.join(extras)}]" if extras else "."]
    print(
        "Installing vnbgeo and its libraries",
        *([f"(with {', '.join(extras)})"] if extras else []),
        flush=True,
    )
    if pip_install(*PINS, "--only-binary=:all:", "uv") and uv_install(*wanted):
        return 0
    print("uv could not install them. Trying pip, which takes a few minutes", flush=True)
    return 0 if pip_install(*wanted) else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
