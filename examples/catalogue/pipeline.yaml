apiVersion: rag-operator.dev/v1alpha1
kind: RagPipeline
metadata:
  name: catalogue
spec:
  source:
    format: json
  document:
    key: [id]
    template: "{{title}}\n\n{{description}}"
    metadata: [category, price, in_stock]
    types: { id: integer, price: decimal, in_stock: boolean, released: date }
    exclude: [cost]
  embedding:
    provider: local
