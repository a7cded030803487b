apiVersion: rag-operator.dev/v1alpha1
kind: RagPipeline
metadata:
  name: catalogue
spec:
  source:
    format: json
  document:
    table: products
    relations:
      brand: { table: brands, join: { brand_id: id }, columns: [name, country] }
      reviews:
        table: reviews
        many: true
        join: { id: product_id }
        columns: [body, rating]
        where: { approved: true }
        orderBy: [-rating]
        limit: 3
    template: "{{title}} by {{brand.name}}\n\n{{description}}\n\n{{reviews.body}}"
    metadata: [category, price, in_stock, brand.country]
    types: { id: integer, price: decimal, in_stock: boolean, released: date, reviews.rating: integer }
    exclude: [cost]
  embedding:
    provider: local
