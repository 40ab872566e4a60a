"""How a result's records and trials were read."""

from typing import Any

from ..._data.account import Account
from ..._data.records import Records
from ..._fit import FleetPosterior
from ..._io.tables.header import places_of
from ...report import Block, Text


def account_blocks(posterior: FleetPosterior, records: Records | None) -> list[Block]:
    """A paragraph for each table."""
    return [Text(str(account)) for account in _accounts(posterior, records).values()]


def account_data(posterior: FleetPosterior, records: Records | None) -> dict[str, Any]:
    """The key ``reading`` of the JSON."""
    return {"reading": {k: v.to_dict() for k, v in _accounts(posterior, records).items()}}


def _accounts(posterior: FleetPosterior, records: Records | None) -> dict[str, Account]:
    def is_named(heading: str) -> bool:
        return any(places_of(name, [heading]) for name in posterior.model._columns)

    found = {}
    if records is not None and (own := records.reading) is not None:
        found["records"] = own.using("attributes", is_named)
    for name, method in posterior._evidence.prepared.site.methods.items():
        if method.trials is not None and method.trials.reading is not None:
            found[f"trials.{name}" if name else "trials"] = method.trials.reading
    return found
