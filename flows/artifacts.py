"""The summary that each flow run leaves in Prefect's UI."""

import re
from typing import Any

from prefect import Flow, State, get_client
from prefect.artifacts import create_markdown_artifact
from prefect.client.schemas.actions import ArtifactCreate
from prefect.client.schemas.objects import FlowRun

from vnbgeo.files.writing import file_stem
from vnbgeo.outputs.wording import Summary, Table


def leave_artifact(job: str, study: str, *summaries: Summary) -> None:
    create_markdown_artifact("\n\n".join(map(as_markdown, summaries)), key=f"{job}-{file_stem(study)}")


def leave_failure(flow: Flow[..., Any], flow_run: FlowRun, state: State[Any]) -> None:
    summary = Summary(
        f"{flow.name} failed", {"Study": flow_run.parameters["study"], "Cause": state.message or ""}
    )
    with get_client(sync_client=True) as client:
        client.create_artifact(
            ArtifactCreate(type="markdown", data=as_markdown(summary), flow_run_id=flow_run.id)
        )


def as_markdown(summary: Summary) -> str:
    blocks = [
        f"# {_plain(summary.title)}",
        "\n".join(f"- **{_plain(name)}:** {_plain(value)}" for name, value in summary.facts.items()),
        *map(_table, summary.tables),
        *(f"**Warning:** {_plain(warning)}" for warning in summary.warnings),
    ]
    return "\n\n".join(blocks)


def _table(table: Table) -> str:
    lines = [" | ".join(map(_plain, row)) for row in (table.header, *table.rows)]
    lines.insert(1, " | ".join("---" for _ in table.header))
    return "\n".join(f"| {line} |" for line in lines)


def _plain(text: str) -> str:
    """Users' text must not turn into Markdown or HTML."""
    return re.sub(r"([\\`*_\[\]<>|&~#])", r"\\\1", " ".join(text.split()))
