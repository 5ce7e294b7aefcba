"""Where studies are kept: SQLite in the search's folder, or PostgreSQL, whose password is never shown."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import optuna
from optuna.exceptions import StorageInternalError
from optuna.storages import RDBStorage
from sqlalchemy.engine import URL, make_url
from sqlalchemy.exc import ArgumentError, SQLAlchemyError

from lfnet.errors import LfnetError, first_line
from lfnet.tuning.extras import require_extra

CONNECT_SECONDS = 10


def postgres_url(text: str) -> URL:
    try:
        url = make_url(text)
    except (ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in ("postgresql", "postgres"):
        raise LfnetError("search.storage must be a PostgreSQL URL: postgresql://USER:PASSWORD@HOST/DATABASE.")
    if "@" in (url.host or ""):
        raise LfnetError("search.storage has an @ in its password. Write it as %40.")
    require_extra("postgres", "search.storage")
    return url.set(drivername="postgresql+psycopg")


@contextmanager
def opened(postgres: str | None, file: Path) -> Iterator[RDBStorage]:
    """Also silences Optuna, which would log each trial."""
    if postgres is None:
        url = URL.create("sqlite", database=str(file.resolve()))
        # By its URL, SQLAlchemy 2.0 would cut the path at a question mark, and write outside the folder.
        engine: dict[str, Any] = {
            "creator": partial(sqlite3.connect, file.resolve(), check_same_thread=False)
        }
        place, cure = str(file), "Restore it, or start again with overwrite=true."
    else:
        url = postgres_url(postgres)
        engine = {"pool_pre_ping": True, "connect_args": {"connect_timeout": CONNECT_SECONDS}}
        place, cure = "the PostgreSQL database", "Check search.storage and the server, and run this again."
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    storage = None
    try:
        storage = RDBStorage(url.render_as_string(hide_password=False), engine_kwargs=engine)
        yield storage
    except (SQLAlchemyError, StorageInternalError) as error:
        cause = getattr(error, "orig", None) or error.__cause__ or error
        reason = first_line(cause)
        for secret in filter(None, (url.password, url.query.get("password"))):
            reason = reason.replace(str(secret), "***")
        raise LfnetError(f"Cannot use {place}: {reason}. {cure}") from None
    finally:
        optuna.logging.set_verbosity(verbosity)
        if storage is not None:
            storage.remove_session()
            storage.engine.dispose()
