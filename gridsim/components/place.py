"""Where a breaker or an instrument stands."""

from pydantic import Field

from gridsim.parameters import Name, Parameters


class Place(Parameters):
    """One terminal of a line or of other equipment."""

    line: Name | None = Field(None, description="The line at whose end it stands")
    equipment: Name | None = Field(
        None, description='In place of line: any other equipment, as "NAME" or "kind.NAME"'
    )
    bus: Name | None = Field(None, description="The bus at that end")
