"""What to give LlamaIndex in place of an embedding model."""

from llama_index.core.base.embeddings.base import BaseEmbedding

PLACEHOLDER = [0.0]


class PipelineEmbedding(BaseEmbedding):
    """Embeds nothing. `VectorStoreIndex` insists on a model, and its default one costs money."""

    @classmethod
    def class_name(cls) -> str:
        return "PipelineEmbedding"

    def _get_text_embedding(self, text: str) -> list[float]:
        return PLACEHOLDER.copy()

    def _get_query_embedding(self, query: str) -> list[float]:
        return PLACEHOLDER.copy()

    async def _aget_query_embedding(self, query: str) -> list[float]:
        return PLACEHOLDER.copy()
