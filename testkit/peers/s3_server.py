"""rclone's S3 server, which checks signatures. Its key pair is `inner` and `inner/secret+1`."""

import os
import sys
from pathlib import Path

import numpy
import rasterio
import xarray
from launch import HOST, MARKER, command_line


def fill(bucket: Path) -> None:
    """Write a Zarr store and a GeoTIFF under both `lab` and `secret`."""
    grid = numpy.arange(64, dtype="uint8").reshape(8, 8)
    for folder in (bucket / "lab", bucket / "secret"):
        folder.mkdir(parents=True)
        dataset = xarray.Dataset({"tas": (("y", "x"), grid)})
        dataset.to_zarr(folder / "tas.zarr", encoding={"tas": {"chunks": (4, 4)}})
        shape = {"width": 8, "height": 8, "count": 1, "dtype": "uint8", "transform": rasterio.Affine.scale(2, -2)}
        with rasterio.open(folder / "tas.tif", "w", driver="GTiff", **shape) as image:
            image.write(grid, 1)
    (bucket / "secret" / MARKER).write_text(MARKER)


if __name__ == "__main__":
    arguments = command_line(__doc__).parse_args()
    fill(arguments.directory / "data")
    (arguments.directory / "vault").mkdir()
    rclone = Path(sys.executable).with_name("rclone")
    options = ["--addr", f"{HOST}:{arguments.port}", "--auth-key", "inner,inner/secret+1", "--config", os.devnull]
    os.execv(rclone, [str(rclone), "serve", "s3", str(arguments.directory), *options])
