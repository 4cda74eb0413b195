"""Searches a catalog with pystac-client, opens an asset with xarray, and prints what it sees."""

import argparse

import xarray
from pystac_client import Client


def main() -> None:
    """Use one token for the catalog and for the data."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("url")
    parser.add_argument("token")
    arguments = parser.parse_args()
    headers = {"Authorization": f"Bearer {arguments.token}"}
    catalog = Client.open(arguments.url, headers=headers)
    print("collections", [collection.id for collection in catalog.get_collections()])
    for method in ("GET", "POST"):
        search = catalog.search(method=method, limit=2, bbox=[-0.5, -0.5, 90.1, 80.0])
        print(method, [[item.id for item in page] for page in search.pages()])
    ids_alone = catalog.search(limit=3, fields=["-id", "-collection", "-geometry"])
    print("with fields", len(list(ids_alone.items_as_dicts())))
    collection = catalog.get_collection("open")
    if collection is None:
        raise SystemExit("the catalog has no collection called open")
    item = next(collection.get_items())
    dataset = xarray.open_dataset(item.assets["data"].href, engine="zarr", storage_options={"headers": headers})
    print("asset", int(dataset.tas.sum()))


if __name__ == "__main__":
    main()
