"""Reads features and runs a process with OWSLib, and prints what it sees."""

import argparse

from owslib.ogcapi.features import Features
from owslib.ogcapi.processes import Processes


def main() -> None:
    """Use both APIs with one token."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("url")
    parser.add_argument("token")
    arguments = parser.parse_args()
    headers = {"Authorization": f"Bearer {arguments.token}"}
    features = Features(arguments.url, headers=dict(headers))
    print("collections", features.feature_collections())
    print("paths", sorted(path for path in features.api()["paths"] if path.endswith(("/items", "/execution"))))
    page = features.collection_items("sea/ice", limit=3, offset=2)
    print("features", [feature["properties"]["label"] for feature in page["features"]], page["numberMatched"])
    query = {"op": "=", "args": [{"property": "label"}, "road 7"]}
    print("queried", features.collection_items("roads", cql=query)["type"])

    processes = Processes(arguments.url, headers=dict(headers))
    print("processes", [process["id"] for process in processes.processes()])
    print("ran", processes.execute("hello-world", {"name": "Ada"}))


if __name__ == "__main__":
    main()
