# A pipeline for LlamaIndex to write to. In a cluster, add its broker and store.
apiVersion: rag-operator.dev/v1alpha1
kind: RagPipeline
metadata: { name: notes }
spec:
  source: { format: json }
  document:
    template: '{{text}}'
    # id serves node_ids, and ref_doc_id serves doc_ids and deletes. The others are yours to filter by.
    metadata: [id, ref_doc_id, author, year, tags]
  embedding: { provider: local }
