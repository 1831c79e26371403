"""Drives the cluster at the given URL with Elasticsearch's Python client."""

import sys

from elasticsearch import BadRequestError, Elasticsearch, NotFoundError, dsl, helpers

INDEX = "python"
TEAS = ["green", "green", "black", "mint"]


def check_documents(client: Elasticsearch) -> None:
    assert client.ping()
    assert client.info()["version"]["number"].startswith("8.")
    client.indices.create(
        index=INDEX,
        settings={"number_of_shards": 3},
        mappings={"properties": {"tea": {"type": "keyword"}, "cups": {"type": "long"}}},
    )
    assert client.indices.exists(index=INDEX)
    assert client.index(index=INDEX, id="a/b", document={"tea": "white"})["result"] == "created"
    client.update(index=INDEX, id="a/b", doc={"cups": 2})
    assert client.get(index=INDEX, id="a/b")["_source"] == {"tea": "white", "cups": 2}
    client.delete(index=INDEX, id="a/b")
    assert not client.exists(index=INDEX, id="a/b")


def check_helpers(client: Elasticsearch) -> None:
    actions = ({"_index": INDEX, "tea": TEAS[n % 4], "cups": n} for n in range(1000))
    assert helpers.bulk(client, actions, chunk_size=300, refresh=True) == (1000, [])
    written, failures = helpers.bulk(client, [{"_index": INDEX, "cups": "many"}], raise_on_error=False)
    assert written == 0 and isinstance(failures, list) and failures[0]["index"]["status"] == 400
    assert client.cat.count(index=INDEX).split()[-1] == "1000"
    hits = helpers.scan(client, index=INDEX, query={"query": {"term": {"tea": "green"}}}, size=70)
    assert sorted(hit["_source"]["cups"] for hit in hits) == [n for n in range(1000) if n % 4 < 2]


def check_dsl(client: Elasticsearch) -> None:
    search = dsl.Search(using=client, index=INDEX).filter("range", cups={"lt": 8})
    search.aggs.bucket("teas", "terms", field="tea").metric("cups", "sum", field="cups")
    buckets = search.execute().aggregations.teas.buckets
    assert [(each.key, each.doc_count, each.cups.value) for each in buckets] == [
        ("green", 4, 10),
        ("black", 2, 8),
        ("mint", 2, 10),
    ]
    assert search.count() == 8
    plain = dsl.Search(using=client, index=INDEX)
    assert sum(1 for _ in plain.extra(size=300).iterate()) == 1000
    both = dsl.MultiSearch(using=client).add(search).add(plain).execute()
    assert [len(reply) for reply in both] == [8, 10]

    class Order(dsl.Document):
        tea: str = dsl.mapped_field(dsl.Text(analyzer=dsl.analyzer("plain", tokenizer="standard")))

        class Index:
            name = "python-orders"

    Order.init(using=client)
    Order.init(using=client)
    Order(tea="mint").save(using=client, refresh=True)
    assert [order.tea for order in Order.search(using=client).execute()] == ["mint"]
    assert helpers.reindex(client, "python-orders", "python-copy")[0] == 1
    assert Order.search(using=client).query("match", tea="mint").delete().deleted == 1


def check_errors(client: Elasticsearch) -> None:
    for expected, index, query in [
        (NotFoundError, "absent", "match_all"),
        (BadRequestError, INDEX, "match_al"),
    ]:
        try:
            client.search(index=index, query={query: {}})
        except expected:
            continue
        raise AssertionError(f"no {expected.__name__}")


def main() -> None:
    client = Elasticsearch(sys.argv[1], http_compress=True)
    check_documents(client)
    check_helpers(client)
    check_dsl(client)
    check_errors(client)


if __name__ == "__main__":
    main()
