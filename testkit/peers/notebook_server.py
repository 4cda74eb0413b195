"""A Jupyter server that trusts whoever reaches it, as one behind a gateway does."""

import os

from launch import HOST, command_line

if __name__ == "__main__":
    arguments = command_line(__doc__).parse_args()
    for variable in ["HOME", "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR"]:
        os.environ[variable] = str(arguments.directory)

    from jupyter_server.serverapp import ServerApp

    ServerApp.launch_instance(
        [
            f"--ip={HOST}",
            f"--port={arguments.port}",
            f"--ServerApp.root_dir={arguments.directory}",
            "--ServerApp.base_url=/ows/proxy/lab",
            "--ServerApp.allow_origin=*",
            "--ServerApp.disable_check_xsrf=True",
            "--ServerApp.port_retries=0",
            "--IdentityProvider.token=",
            "--allow-root",
            "--no-browser",
        ]
    )
