import asyncio
import os
import re
from pathlib import Path

import httpx
import pytest
from llama_index.core import Document, StorageContext, VectorStoreIndex
from llama_index.core.node_parser import SentenceSplitter
from llama_index.core.postprocessor import SimilarityPostprocessor
from llama_index.core.query_engine import RetrieverQueryEngine
from llama_index.core.schema import TextNode
from llama_index.core.vector_stores.types import MetadataFilter, MetadataFilters, VectorStoreQuery

from llama_index_rag_operator import (
    PipelineEmbedding,
    RagOperatorError,
    RagOperatorRetriever,
    RagOperatorVectorStore,
)

DOCUMENTS = [
    Document(
        id_="boots",
        text="Wax leather boots before a wet hike.",
        metadata={"year": 2024, "tags": ["feet", "care"]},
    ),
    Document(
        id_="stove",
        text="A gas stove boils water in a power cut.",
        metadata={"year": 2026, "tags": ["care"], "author": "shop"},
    ),
    Document(
        id_="007",
        text="Pitch the tent away from the river.",
        metadata={"year": 2025, "tags": [], "author": "guide"},
    ),
]


def index_of(store, documents=DOCUMENTS, **options):
    context = StorageContext.from_defaults(vector_store=store)
    return VectorStoreIndex.from_documents(
        documents, storage_context=context, embed_model=PipelineEmbedding(), **options
    )


def sources(nodes):
    return [getattr(node, "node", node).ref_doc_id for node in nodes]


@pytest.mark.parametrize("mode", ["default", "hybrid", "text_search", "sparse"])
def test_a_query_engine_answers_from_the_documents(store, mode):
    engine = index_of(store).as_query_engine(vector_store_query_mode=mode, similarity_top_k=1)
    response = engine.query("What boils water?")
    assert sources(response.source_nodes) == ["stove"]
    assert "A gas stove boils water" in str(response)


def test_a_node_comes_back_as_it_was(store):
    metadata = {
        "z": 2**70,
        "text": "its own",
        "id": 5,
        "__deleted": True,
        "deep": {"é": [0.1 + 0.2, None]},
        "year": 1,
    }
    node = TextNode(id_="a/b?c", text=" Grüße 🌍\r\n", metadata=metadata, excluded_llm_metadata_keys=["z"])
    assert store.add([node]) == ["a/b?c"]
    found = store.query(VectorStoreQuery(query_str="Grüße"))
    assert [one.to_json() for one in [*found.nodes, *store.get_nodes(["a/b?c"])]] == [node.to_json()] * 2


def where(key, operator, value=None):
    return MetadataFilter(key=key, operator=operator, value=value)


@pytest.mark.parametrize(
    ("parts", "condition", "expected"),
    [
        ([where("year", ">=", 2025), where("author", "!=", "shop")], "and", ["007"]),
        ([where("year", "<", 2025), where("author", "==", "shop")], "or", ["boots", "stove"]),
        ([where("year", "<", 2025), where("author", "==", "shop")], "not", ["007"]),
        (
            [where("year", "in", [2024, 2025]), MetadataFilters(filters=[where("author", "nin", ["guide"])])],
            "and",
            ["boots"],
        ),
        ([where("tags", "contains", "feet")], "and", ["boots"]),
        ([where("tags", "any", ["feet", "care"])], "and", ["boots", "stove"]),
        ([where("tags", "all", ["feet", "care"])], "and", ["boots"]),
        ([where("tags", "in", ["feet", "other"])], "and", ["boots"]),
        ([where("tags", "nin", ["feet"])], "and", ["007", "stove"]),
        ([where("tags", "!=", "care")], "and", ["007"]),
        ([where("tags", "any", [])], "and", []),
        ([where("tags", "all", [])], "and", ["007", "boots", "stove"]),
        ([where("author", "any", ["uid", "shop"])], "and", ["stove"]),
        ([where("tags", "is_empty")], "and", ["007"]),
        ([where("author", "text_match", "uid")], "and", ["007"]),
        ([where("author", "text_match_insensitive", "UID")], "and", ["007"]),
        ([], "and", ["007", "boots", "stove"]),
    ],
)
def test_filters(store, parts, condition, expected):
    filters = MetadataFilters(filters=parts, condition=condition)
    assert (
        sorted(sources(index_of(store).as_retriever(filters=filters, similarity_top_k=9).retrieve("a")))
        == expected
    )
    assert sorted(sources(store.get_nodes(filters=filters))) == expected


def test_a_list_with_an_empty_text_in_it_is_not_empty(store):
    values = [None, "", [], ["", "a"], ["", 0], ["", False], [None], "a"]
    store.add([TextNode(id_=str(at), text="a", metadata={"tags": tags}) for at, tags in enumerate(values)])
    found = store.get_nodes(filters=MetadataFilters(filters=[where("tags", "is_empty")]))
    assert sorted(node.id_ for node in found) == ["0", "1", "2"]


def test_a_document_is_deleted_with_all_its_nodes(store):
    long = Document(id_="7", text=" ".join(f"Sentence number {n} is about lamps." for n in range(600)))
    index_of(store)
    index = index_of(store, [long], transformations=[SentenceSplitter(chunk_size=14, chunk_overlap=0)])
    assert sources(store.get_nodes()).count("7") > 500
    index.delete_ref_doc("7")
    assert sorted(sources(store.get_nodes())) == ["007", "boots", "stove"]


def test_ids_narrow_a_query_and_a_delete(store):
    index = index_of(store)
    boots, *others = (
        node.node_id for node in index.as_retriever(similarity_top_k=3).retrieve("leather boots")
    )
    assert sources(store.query(VectorStoreQuery(query_str="tent", node_ids=[boots])).nodes) == ["boots"]
    assert sources(store.query(VectorStoreQuery(query_str="tent", doc_ids=["stove"])).nodes) == ["stove"]
    store.delete_nodes()
    store.delete_nodes(others)
    assert sources(store.get_nodes()) == ["boots"]


def test_async(store, url):
    async def use():
        index = VectorStoreIndex.from_vector_store(store, embed_model=PipelineEmbedding())
        await index.ainsert(DOCUMENTS[0])
        await index.ainsert(DOCUMENTS[1])
        answer = await index.as_query_engine(similarity_top_k=1).aquery("leather boots")
        await index.adelete_ref_doc("boots")
        left = await RagOperatorRetriever(url, os.environ["RAG_TEST_TOKEN"]).aretrieve("leather boots")
        return sources(answer.source_nodes), sources(left)

    assert asyncio.run(use()) == (["boots"], ["stove"])


def test_the_retriever_reads_rows_that_llamaindex_did_not_write(store, url, monkeypatch):
    headers = {"authorization": f"Bearer {os.environ['RAG_TEST_WRITE_TOKEN']}"}
    httpx.put(
        f"{url}/v1/documents/9?wait=true", json={"text": "Wool socks", "year": 1999}, headers=headers
    ).raise_for_status()
    monkeypatch.setenv("RAG_API_TOKEN", os.environ["RAG_TEST_TOKEN"])
    engine = RetrieverQueryEngine.from_args(RagOperatorRetriever(f"{url}/v1/search", mode="keyword"))
    [hit] = engine.query("socks").source_nodes
    assert (hit.node_id, hit.text, hit.metadata["year"]) == ("9", "Wool socks", 1999)


def test_a_similarity_cutoff_works_in_hybrid_mode(store, url):
    index, token, question = index_of(store), os.environ["RAG_TEST_TOKEN"], "wax leather boots"
    [nearest] = RagOperatorRetriever(url, token, mode="vector", similarity_top_k=1).retrieve(question)
    cutoff = SimilarityPostprocessor(similarity_cutoff=0.9 * nearest.score)
    through_index = index.as_retriever(vector_store_query_mode="hybrid", similarity_top_k=3)
    for retriever in (RagOperatorRetriever(url, token), through_index):
        hits = retriever.retrieve(question)
        assert (len(hits), hits[0].score) == (3, pytest.approx(nearest.score, abs=1e-5))
        assert sources(cutoff.postprocess_nodes(hits)) == ["boots"]
    assert RagOperatorRetriever(url, token, score="score").retrieve(question)[0].score == 2 / 61


def test_the_retriever_pages_sorts_and_counts(store, url):
    index_of(store)
    token = os.environ["RAG_TEST_TOKEN"]
    older = RagOperatorRetriever(url, token, sort=["-year"], offset=1).retrieve("a")
    assert sources(older) == ["007", "boots"]
    retriever = RagOperatorRetriever(url, token)
    listed = retriever.search(facets=["tags"], sort=["year"])
    assert listed.facets == {"tags": [{"value": "care", "count": 2}, {"value": "feet", "count": 1}]}
    assert listed.counted == {"set": "all", "documents": 3}
    similar = asyncio.run(retriever.asearch(like=listed.nodes[0].node_id))
    assert sorted(sources(similar.nodes)) == ["007", "stove"]


def test_faults_are_named(store, url):
    with pytest.raises(RagOperatorError, match=r"colour.* is not in spec.document.metadata"):
        store.query(
            VectorStoreQuery(query_str="a", filters=MetadataFilters(filters=[where("colour", "==", "red")]))
        )
    with pytest.raises(RagOperatorError, match="only reads"):
        RagOperatorVectorStore(url, os.environ["RAG_TEST_TOKEN"]).add([TextNode(text="a")])
    with pytest.raises(RagOperatorError, match=r"no answer from 127.0.0.1"):
        RagOperatorRetriever("http://127.0.0.1:2").retrieve("a")
    with pytest.warns(UserWarning, match="PipelineEmbedding"):
        store.add([TextNode(text="a", embedding=[0.6, 0.8])])
    assert os.environ["RAG_TEST_WRITE_TOKEN"] not in repr(store) + store.to_json()


def test_the_readme_runs(store, url, monkeypatch, capsys):
    monkeypatch.setenv("RAG_API_WRITE_TOKEN", os.environ["RAG_TEST_WRITE_TOKEN"])
    [code] = re.findall(r"```python(.*?)```", (Path(__file__).parent.parent / "README.md").read_text(), re.S)
    exec(code.replace("http://localhost:8080", url))
    assert capsys.readouterr().out == "Wax the boots before a wet hike.\n{'author': 'guide', 'year': 2026}\n"
