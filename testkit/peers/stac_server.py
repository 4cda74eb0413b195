"""stac-fastapi on pgstac, with transactions. The database must be empty."""

import os
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlsplit

from launch import HOST, command_line

if __name__ == "__main__":
    parser = command_line(__doc__)
    parser.add_argument("database", type=urlsplit, help="the URL of a PostgreSQL database")
    arguments = parser.parse_args()
    os.environ |= {
        "PGHOST": arguments.database.hostname,
        "PGPORT": str(arguments.database.port),
        "PGUSER": arguments.database.username,
        "PGPASSWORD": "unused",
        "PGDATABASE": arguments.database.path.lstrip("/"),
        "ENABLE_TRANSACTIONS_EXTENSIONS": "true",
    }
    subprocess.run([Path(sys.executable).with_name("pypgstac"), "migrate"], check=True)

    import uvicorn

    uvicorn.run("stac_fastapi.pgstac.app:create_app", factory=True, host=HOST, port=arguments.port, log_level="warning")
