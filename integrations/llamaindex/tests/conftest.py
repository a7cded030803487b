"""`npm run test:integrations` starts a runtime with pipeline.yaml, and names it in these variables."""

import os

import pytest
from llama_index.core import Settings
from llama_index.core.llms import MockLLM

from llama_index_rag_operator import RagOperatorVectorStore


@pytest.fixture
def url():
    return os.environ["RAG_URL"]


@pytest.fixture
def store(url):
    Settings.llm = MockLLM()
    store = RagOperatorVectorStore(url, os.environ["RAG_TEST_WRITE_TOKEN"])
    store.clear()
    return store
