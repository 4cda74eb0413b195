"""Uses the bucket `data` with each S3 client, and prints what it sees. The caller may read and write `lab`."""

import argparse
import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import boto3
import requests
import s3fs
import xarray
from boto3.s3.transfer import TransferConfig
from botocore.config import Config
from botocore.exceptions import ClientError

LARGE = bytes(range(256)) * (11 << 12)
"""Enough for an upload in three parts."""


def use_boto3(endpoint: str) -> None:
    """List, upload, copy, presign and delete."""
    client = boto3.client("s3", endpoint_url=endpoint, config=Config(signature_version="s3v4"))
    print("buckets", [bucket["Name"] for bucket in client.list_buckets()["Buckets"]])
    key = "lab/new/a b+c=é&.txt"
    client.put_object(Bucket="data", Key=key, Body=b"hello", Metadata={"note": "two  blanks"})
    client.copy_object(Bucket="data", Key="lab/new/copy", CopySource={"Bucket": "data", "Key": key})
    print("copied", client.get_object(Bucket="data", Key="lab/new/copy")["Body"].read())
    link = client.generate_presigned_url("get_object", {"Bucket": "data", "Key": key})
    print("presigned", requests.get(link, headers={"Range": "bytes=1-3"}, timeout=30).text)

    Path("large").write_bytes(LARGE)
    parts = TransferConfig(multipart_threshold=5 << 20, multipart_chunksize=5 << 20)
    client.upload_file("large", "data", "lab/new/large", Config=parts)
    print("in parts", client.get_object(Bucket="data", Key="lab/new/large")["Body"].read() == LARGE)

    for operation in ("list_objects", "list_objects_v2"):
        pages = client.get_paginator(operation).paginate(Bucket="data", Prefix="lab/new/", MaxKeys=2)
        print(operation, [[entry["Key"] for entry in page["Contents"]] for page in pages])
    keys = [{"Key": name} for name in (key, "lab/new/copy", "lab/new/large")]
    print("deleted", len(client.delete_objects(Bucket="data", Delete={"Objects": keys})["Deleted"]))
    try:
        client.copy_object(Bucket="data", Key="lab/stolen", CopySource="data/secret/tas.tif")
    except ClientError as error:
        print("refused", error.response["Error"]["Code"])


def use_zarr(endpoint: str) -> None:
    """List, read a store and write one."""
    print("s3fs", s3fs.S3FileSystem(endpoint_url=endpoint).ls("data"))
    options: dict[str, Any] = {"storage_options": {"endpoint_url": endpoint}, "consolidated": False}
    dataset = xarray.open_dataset("s3://data/lab/tas.zarr", engine="zarr", **options)
    dataset.load().to_zarr("s3://data/lab/again.zarr", **options)
    print("zarr", int(xarray.open_dataset("s3://data/lab/again.zarr", engine="zarr", **options).tas.sum()))


def run(*command: str | Path, **variables: str) -> subprocess.CompletedProcess[str]:
    """Run a program with more variables."""
    return subprocess.run(command, env=os.environ | variables, capture_output=True, text=True, check=False)


def use_gdal(endpoint: str) -> None:
    """Read a pixel of each image."""
    scheme, _, address = endpoint.partition("://")
    settings = {"AWS_S3_ENDPOINT": address, "AWS_VIRTUAL_HOSTING": "FALSE", "AWS_HTTPS": str(scheme == "https")}
    for folder in ("lab", "secret"):
        outcome = run("gdallocationinfo", "-valonly", f"/vsis3/data/{folder}/tas.tif", "3", "1", **settings)
        print("GDAL", folder, outcome.stdout.strip() or "refused")


def use_rclone(endpoint: str) -> None:
    """Upload, list and read."""
    rclone = Path(sys.executable).with_name("rclone")
    settings = {"RCLONE_S3_PROVIDER": "Other", "RCLONE_S3_ENV_AUTH": "true", "RCLONE_S3_ENDPOINT": endpoint}
    Path("note").write_text("from rclone")
    for command in (["copy", "note", ":s3:data/lab"], ["lsf", ":s3:data/lab"], ["cat", ":s3:data/lab/note"]):
        outcome = run(rclone, *command, **settings)
        assert outcome.returncode == 0, outcome.stderr
        print("rclone", command[0], outcome.stdout.split())


def main() -> None:
    """Use each client."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("endpoint")
    parser.add_argument("key_id")
    parser.add_argument("secret")
    parser.add_argument("certificate", nargs="?", help="with one, only boto3 is used")
    arguments = parser.parse_args()
    os.environ |= {
        "AWS_ACCESS_KEY_ID": arguments.key_id,
        "AWS_SECRET_ACCESS_KEY": arguments.secret,
        "AWS_EC2_METADATA_DISABLED": "true",
    }
    if arguments.certificate:
        os.environ |= {"AWS_CA_BUNDLE": arguments.certificate, "REQUESTS_CA_BUNDLE": arguments.certificate}
        use_boto3(arguments.endpoint)
        return
    os.environ.pop("AWS_CA_BUNDLE", None)
    for use in (use_boto3, use_zarr, use_gdal, use_rclone):
        use(arguments.endpoint)


if __name__ == "__main__":
    main()
