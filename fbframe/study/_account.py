"""How a result's records and trials were read."""

from typing import Any

import attrs

from .._data.account import Account
from .._data.records import Records
from .._fit import FleetPosterior
from .._io.tables.header import places_of
from .._model.fleet import FleetModel
from ..report import Block, Text


@attrs.frozen
class Accounts:
    """The account of each table, by its key in the JSON."""

    tables: dict[str, Account]

    @classmethod
    def of_records(cls, model: FleetModel, records: Records | None) -> "Accounts":
        """The columns that the model names count as used."""

        def is_named(heading: str) -> bool:
            return any(places_of(name, [heading]) for name in model._named_columns)

        own = None if records is None else records.reading
        return cls({"records": own.using("attributes", is_named)} if own else {})

    @classmethod
    def of(cls, posterior: FleetPosterior) -> "Accounts":
        """Those of a fit's records and of its trials."""
        tables = cls.of_records(posterior.model, posterior.records).tables
        for name, method in posterior._evidence.prepared.site.methods.items():
            if method.trials is not None and method.trials.reading is not None:
                tables[f"trials.{name}" if name else "trials"] = method.trials.reading
        return cls(tables)

    def blocks(self) -> list[Block]:
        return [Text(str(account)) for account in self.tables.values()]

    def data(self) -> dict[str, Any]:
        return {"reading": {key: account.to_dict() for key, account in self.tables.items()}}
