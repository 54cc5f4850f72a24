"""The base of everything that users write in YAML."""

from pydantic import BaseModel, ConfigDict


class StrictModel(BaseModel):
    """Immutable, with no unknown keys and no NaN or infinity."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True
    )
