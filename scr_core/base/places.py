"""Where SCR Desk keeps what it can make again."""

import os
from pathlib import Path


def cache_root() -> Path:
    from platformdirs import user_cache_path

    return Path(os.environ.get("SCRDESK_CACHE") or user_cache_path("scrdesk", appauthor=False))
