from llama_index_rag_operator.nodes import node_of


def test_a_hits_title_and_url_join_the_metadata():
    hit = {"id": "1", "text": "Wax.", "columns": {}, "title": "Boots", "url": "https://a.example/1"}
    assert node_of({**hit, "metadata": {"year": 2024}}).metadata == {
        "year": 2024,
        "title": "Boots",
        "url": "https://a.example/1",
    }
    assert node_of({**hit, "metadata": {"title": "Its own"}}).metadata["title"] == "Its own"
