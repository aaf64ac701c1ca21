"""The base of every table in a study or design file."""

from typing import Annotated, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict, Field

Positive = Annotated[float, Field(gt=0)]


class Section(BaseModel):
    """Immutable, and strict about unknown keys."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, populate_by_name=True, defer_build=True
    )
    written_when_empty: ClassVar[tuple[str, ...]] = ()
    """The keys for which an empty list does not mean the same as leaving the key out."""

    def but(self, **changes: Any) -> Self:
        """A validated copy with some values changed."""
        return type(self)(**{name: getattr(self, name) for name in self.model_fields_set} | changes)
