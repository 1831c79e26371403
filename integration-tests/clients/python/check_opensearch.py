"""Drives the cluster at the given URL with OpenSearch's Python client."""

import sys

from opensearchpy import OpenSearch, Search, helpers

INDEX = "opensearch"


def main() -> None:
    client = OpenSearch(sys.argv[1])
    assert client.ping()
    client.indices.create(index=INDEX, body={"mappings": {"properties": {"tea": {"type": "keyword"}}}})
    actions = ({"_index": INDEX, "_id": n, "tea": "mint" if n % 3 else "green"} for n in range(300))
    assert helpers.bulk(client, actions, refresh=True) == (300, [])
    assert client.get(index=INDEX, id="3")["_source"] == {"tea": "green"}
    assert len({hit["_id"] for hit in helpers.scan(client, index=INDEX, size=70)}) == 300

    search = Search(using=client, index=INDEX)
    search.aggs.bucket("teas", "terms", field="tea")
    buckets = search.execute().aggregations.teas.buckets
    assert [(each.key, each.doc_count) for each in buckets] == [("mint", 200), ("green", 100)]
    assert client.cluster.health()["status"] == "green"


if __name__ == "__main__":
    main()
