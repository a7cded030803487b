apiVersion: rag-operator.dev/v1alpha1
kind: RagPipeline
metadata:
  name: products
spec:
  source:
    rabbitmq:
      urlSecretRef: { name: rabbitmq, key: url }
      exchange: db.events
      routingKeys: [shop.public.products]
    # Plain documents, so that a first try needs no database. For Debezium's events, say debezium.
    format: json
  document:
    key: [id]
    template: "{{title}}\n\n{{description}}"
    metadata: [category, price]
    types: { price: decimal }
    exclude: [cost]
  embedding:
    # Each pod downloads a small model. For Mistral, say instead:
    #   provider: mistral
    #   apiKeySecretRef: { name: mistral, key: apiKey }
    provider: local
  store:
    surrealdb:
      # With the namespace, since the operator connects from its own.
      url: ws://surrealdb.default.svc:8000
      credentialsSecretRef: { name: surrealdb }
      namespace: shop
      database: search
