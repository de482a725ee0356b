"""What a file cannot say about itself. These fields are keys of the job file's `input` section."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from qprp_batch.formats.text import check_encoding

TableName = Literal["arcs", "queries", "nodes", "risk_groups", "routes", "maintenance"]


class ReadOptions(BaseModel):
    """Needed only where a file is ambiguous; the message then names the key."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    encoding: str | None = Field(
        default=None, description="The code page of text tables that are not Unicode, such as cp1250 or shift_jis."
    )
    decimal: Literal[".", ","] | None = Field(
        default=None, description="The decimal mark, for numbers such as 1,234 in a table that does not show it."
    )
    sheets: dict[TableName, str] = Field(
        default_factory=dict, description="The sheet that holds each table, where several of a workbook could."
    )
    time_zone: str = Field(default="UTC", description="Of maintenance times that name none, such as Europe/Berlin.")

    @field_validator("time_zone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        from qprp_batch.formats import dates  # loads Arrow, which should wait until the workers are starting

        dates.time_zone(name)
        return name

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        if encoding is not None:
            check_encoding(encoding)
        return encoding
