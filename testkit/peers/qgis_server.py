"""QGIS Server with the layers of `town`, as FastCGI. `MAP=NAME.qgs` opens a project; the default is `town`."""

import subprocess
from pathlib import Path

from cgi_runner import serve_fastcgi
from launch import command_line, confined_to, find_program

SYSTEM_PYTHON = "/usr/bin/python3"

# These are in a file because FastCGI replaces the environment with each request's.
GDAL_OPTIONS = """[configoptions]
# Without a write-ahead log, a GeoPackage's file changes when its data does, and only then.
OGR_SQLITE_JOURNAL=DELETE
OGR_SQLITE_SYNCHRONOUS=OFF
# This way SQLite takes no locks. QGIS leaves some behind, which would make later edits fail.
SQLITE_USE_OGR_VFS=YES
"""


def main() -> None:
    """Write the projects and serve them."""
    parser = command_line(__doc__)
    parser.add_argument("proxy", help="where its own requests to other hosts go")
    arguments = parser.parse_args()
    directory = arguments.directory
    gdal_options = directory / "gdal.conf"
    gdal_options.write_text(GDAL_OPTIONS)
    environment = confined_to(arguments.proxy) | {
        "HOME": str(directory),
        "XDG_RUNTIME_DIR": str(directory),
        "LANG": "C.UTF-8",
        "QT_QPA_PLATFORM": "offscreen",
        "QGIS_SERVER_LOG_LEVEL": "2",
        "GDAL_CONFIG_FILE": str(gdal_options),
    }
    writer = Path(__file__).with_name("qgis_projects.py")
    subprocess.run([SYSTEM_PYTHON, "-B", writer], cwd=directory, env=environment, check=True)
    # The default is the first project in the working folder. Unlike QGIS_PROJECT_FILE, it yields to MAP.
    (directory / "default.qgs").write_bytes((directory / "town.qgs").read_bytes())
    serve_fastcgi(arguments.port, find_program("qgis_mapserv.fcgi"), directory, environment)


if __name__ == "__main__":
    main()
