apiVersion: rag-operator.dev/v1alpha1
kind: RagPipeline
metadata:
  name: articles
spec:
  source:
    postgres:
      urlSecretRef: { name: postgres }
      table: public.articles
    rabbitmq:
      urlSecretRef: { name: rabbitmq }
  document:
    key: [id]
    template: "{{title}}\n\n{{body}}"
    metadata: [topic]
  embedding:
    provider: local
  store:
    surrealdb:
      url: ws://surrealdb.default.svc:8000
      credentialsSecretRef: { name: surrealdb }
