# Generated from src/api by `npm run generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: ragpipelines.rag-operator.dev
spec:
  group: rag-operator.dev
  scope: Namespaced
  names:
    kind: RagPipeline
    listKind: RagPipelineList
    plural: ragpipelines
    singular: ragpipeline
    shortNames:
      - rag
  versions:
    - name: v1alpha1
      served: true
      storage: true
      subresources:
        status: {}
        scale:
          specReplicasPath: .spec.runtime.replicas
          statusReplicasPath: .status.replicas
          labelSelectorPath: .status.selector
      additionalPrinterColumns:
        - name: Ready
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].status
          priority: 0
        - name: Documents
          type: integer
          jsonPath: .status.documents
          priority: 0
        - name: Backlog
          type: integer
          jsonPath: .status.backlog
          priority: 0
        - name: DLQ
          type: integer
          jsonPath: .status.deadLetters
          priority: 0
        - name: Index
          type: string
          jsonPath: .status.index.summary
          priority: 0
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
          priority: 0
        - name: Model
          type: string
          jsonPath: .status.generations[0].model
          priority: 1
        - name: Message
          type: string
          jsonPath: .status.conditions[?(@.type=="Ready")].message
          priority: 1
      schema:
        openAPIV3Schema:
          type: object
          description: Keeps a hybrid search index in SurrealDB in step with a database's change events.
          required:
            - spec
          properties:
            apiVersion:
              type: string
            kind:
              type: string
            metadata:
              type: object
            spec:
              description: What to index, and how.
              type: object
              properties:
                description:
                  description: What the documents are, in a sentence or two. Agents are told this.
                  type: string
                  minLength: 1
                  maxLength: 2048
                source:
                  description: Where changes come from, and how they are ordered.
                  default: {}
                  type: object
                  properties:
                    rabbitmq:
                      description: The broker that delivers the changes.
                      default: {}
                      type: object
                      properties:
                        urlSecretRef:
                          description: The Secret that holds the amqp:// or amqps:// URL.
                          type: object
                          properties:
                            name:
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                              description: A Secret in the pipeline's namespace.
                            key:
                              default: url
                              description: The key within that Secret.
                              type: string
                              minLength: 1
                          required:
                            - name
                        caSecretRef:
                          description: The Secret with the PEM of a private authority, for amqps.
                          type: object
                          properties:
                            name:
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                              description: A Secret in the pipeline's namespace.
                            key:
                              default: ca.crt
                              description: The key within that Secret.
                              type: string
                              minLength: 1
                          required:
                            - name
                        exchange:
                          default: db.events
                          description: The topic exchange that carries the events.
                          type: string
                          minLength: 1
                          maxLength: 255
                        routingKeys:
                          default:
                            - "#"
                          description: 'Topic patterns to bind: "*" is one word, "#" any number of words.'
                          minItems: 1
                          maxItems: 256
                          type: array
                          items:
                            type: string
                            maxLength: 255
                        prefetch:
                          description: Unacknowledged messages a replica may hold. By default, one batch more than it has in flight.
                          type: integer
                          minimum: 1
                          maximum: 65535
                        singleActiveConsumer:
                          description: Let one replica consume at a time, so that arrival gives an order. On for json without versionColumn.
                          type: boolean
                    postgres:
                      description: A table to follow. The operator then runs Debezium, and backfills the rows that are there.
                      type: object
                      properties:
                        urlSecretRef:
                          type: object
                          properties:
                            name:
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                              description: A Secret in the pipeline's namespace.
                            key:
                              default: url
                              description: The key within that Secret.
                              type: string
                              minLength: 1
                          required:
                            - name
                          description: The Secret that holds the postgresql:// URL of the primary.
                        caSecretRef:
                          description: The Secret with the PEM of a private authority. The server's certificate is then checked.
                          type: object
                          properties:
                            name:
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                              description: A Secret in the pipeline's namespace.
                            key:
                              default: ca.crt
                              description: The key within that Secret.
                              type: string
                              minLength: 1
                          required:
                            - name
                        table:
                          type: string
                          pattern: ^([\w-]{1,63}\.)?[\w-]{1,63}$
                          description: The table, as schema.table or in the schema public. Letter case counts.
                        allowAllTablesPublication:
                          description: Run although the database has a FOR ALL TABLES publication. A subscriber stops unless it has the pipeline's two tables.
                          type: boolean
                        debezium:
                          description: The Debezium Server that the operator runs.
                          default: {}
                          type: object
                          properties:
                            image:
                              default: quay.io/debezium/server:3.7.1.Final
                              description: Debezium Server's image.
                              type: string
                              minLength: 1
                              maxLength: 512
                            resources:
                              default:
                                requests:
                                  cpu: 100m
                                  memory: 512Mi
                                limits:
                                  memory: 1Gi
                              description: The container's CPU and memory.
                              type: object
                              properties:
                                requests:
                                  description: What the container is guaranteed.
                                  type: object
                                  additionalProperties:
                                    x-kubernetes-preserve-unknown-fields: true
                                limits:
                                  description: The most that it may use.
                                  type: object
                                  additionalProperties:
                                    x-kubernetes-preserve-unknown-fields: true
                            snapshotChunkSize:
                              default: 1024
                              description: The rows that a snapshot reads at a time. Lower it for very large rows.
                              type: integer
                              minimum: 1
                              maximum: 100000
                        verify:
                          description: How often, and how fast, the index is compared with the table.
                          default: {}
                          type: object
                          properties:
                            everySeconds:
                              default: 86400
                              description: How long after the last verify the next one starts, and repairs what it finds. 0 is never.
                              type: integer
                              minimum: 0
                              maximum: 31536000
                            rowsPerSecond:
                              default: 2000
                              description: The most rows that a verify reads from the table in a second.
                              type: integer
                              minimum: 1
                              maximum: 10000000
                      required:
                        - urlSecretRef
                        - table
                    format:
                      default: debezium
                      description: "What a message holds: a Debezium event, or one plain JSON document."
                      type: string
                      enum:
                        - debezium
                        - json
                    epoch:
                      default: 0
                      description: Raise it after a restore or upgrade resets the database's log. A later epoch beats every earlier one.
                      type: integer
                      minimum: 0
                      maximum: 1000000
                      x-kubernetes-validations:
                        - rule: self >= oldSelf
                          message: cannot go down
                    versionColumn:
                      description: A number or timestamp that grows with each change to a row. Orders messages with no log position.
                      type: string
                      minLength: 1
                      maxLength: 256
                    deletedColumn:
                      default: __deleted
                      description: A plain document or row with this column true is a delete.
                      type: string
                      minLength: 1
                      maxLength: 256
                    tablePerRoutingKey:
                      default: false
                      description: Keep plain documents apart by routing key, so that equal keys from two tables are two documents.
                      type: boolean
                    unavailableValuePlaceholder:
                      default: __debezium_unavailable_value
                      description: Debezium's unavailable.value.placeholder, which stands for an unchanged large value.
                      type: string
                      minLength: 1
                      maxLength: 256
                  x-kubernetes-validations:
                    - rule: "!has(self.format) || self.format != 'json' || has(self.versionColumn) || !has(self.rabbitmq.singleActiveConsumer) || self.rabbitmq.singleActiveConsumer"
                      message: plain documents have no order without rabbitmq.singleActiveConsumer or versionColumn
                    - rule: "!has(self.postgres) || self.format == 'debezium'"
                      message: format must be debezium with postgres
                    - rule: "!has(self.postgres) || (self.rabbitmq.exchange == 'db.events' && self.rabbitmq.routingKeys == ['#'])"
                      message: leave out rabbitmq.exchange and rabbitmq.routingKeys; with postgres the pipeline has its own
                document:
                  description: How a row becomes a document.
                  default: {}
                  type: object
                  properties:
                    table:
                      description: The table whose rows are the documents, as name, schema.name or its whole topic. source.postgres.table implies it.
                      type: string
                      minLength: 1
                      maxLength: 512
                    key:
                      default:
                        - id
                      description: The column or columns that identify a row. It can change only while the index has no document.
                      minItems: 1
                      maxItems: 32
                      type: array
                      items:
                        type: string
                        minLength: 1
                        maxLength: 256
                    where:
                      description: The rows to index, as a search filter on any column or path. Other rows are stored, but neither embedded nor shown.
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                    relations:
                      description: Rows of other tables that each document gets, by the name under which it has them.
                      type: object
                      additionalProperties:
                        type: object
                        properties:
                          table:
                            type: string
                            minLength: 1
                            maxLength: 512
                            description: The related table, as name, schema.name or its whole topic.
                          key:
                            description: The columns that identify a related row. By default, id.
                            minItems: 1
                            maxItems: 32
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 256
                          from:
                            description: The relation that this one starts from. By default, the root.
                            type: string
                            maxLength: 64
                            pattern: ^\p{L}[\p{L}\p{N}_-]*$
                          through:
                            description: A link table that stands between the parent and the related table.
                            type: object
                            properties:
                              table:
                                type: string
                                minLength: 1
                                maxLength: 512
                                description: The link table.
                              key:
                                description: The columns that identify a link. By default, id.
                                minItems: 1
                                maxItems: 32
                                type: array
                                items:
                                  type: string
                                  minLength: 1
                                  maxLength: 256
                              join:
                                type: object
                                description: Maps the parent's columns to the link table's.
                                additionalProperties:
                                  type: string
                                  minLength: 1
                                  maxLength: 256
                            required:
                              - table
                              - join
                          join:
                            type: object
                            description: Maps the columns of the parent, or of the link table, to the related table's.
                            additionalProperties:
                              type: string
                              minLength: 1
                              maxLength: 256
                          many:
                            description: Gives a list of rows. Otherwise it gives one row, or null.
                            type: boolean
                          columns:
                            maxItems: 256
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 256
                            description: The columns that documents get.
                          where:
                            description: The related rows to take, as a search filter on any of their columns.
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                          orderBy:
                            description: The columns that order a list, with a minus for descending. The key breaks ties.
                            maxItems: 8
                            type: array
                            items:
                              type: string
                              minLength: 1
                              maxLength: 256
                          limit:
                            description: The most rows in a list.
                            type: integer
                            minimum: 1
                            maximum: 1000
                        required:
                          - table
                          - join
                          - columns
                    template:
                      description: The text to index, with {{column}} references. By default, every text column but the key.
                      type: string
                      minLength: 1
                      maxLength: 16384
                    formats:
                      description: The columns, or paths into them, that hold markup. richText is the JSON of ProseMirror, Lexical, Slate or Quill.
                      type: object
                      additionalProperties:
                        type: string
                        enum:
                          - html
                          - markdown
                          - richText
                    metadata:
                      default: []
                      description: Columns, or dotted paths into them, that are returned with hits and can be filtered on.
                      maxItems: 256
                      type: array
                      items:
                        type: string
                        minLength: 1
                        maxLength: 256
                    title:
                      description: A template for the document's title, which is returned with hits.
                      type: string
                      minLength: 1
                      maxLength: 2048
                    url:
                      description: A template for the document's address, which is returned with hits.
                      type: string
                      minLength: 1
                      maxLength: 2048
                    types:
                      default: {}
                      description: Column types for input with no schema, such as CSV. Text stays text unless it is named here.
                      type: object
                      additionalProperties:
                        type: string
                        enum:
                          - string
                          - text
                          - integer
                          - decimal
                          - number
                          - float
                          - boolean
                          - date
                          - timestamp
                          - timestamptz
                          - timestampSeconds
                          - timestampMillis
                          - timestampMicros
                          - json
                    exclude:
                      default: []
                      description: Columns that are never stored, embedded or logged, in any letter case. A dead letter keeps its bytes.
                      maxItems: 256
                      type: array
                      items:
                        type: string
                        minLength: 1
                        maxLength: 256
                  x-kubernetes-validations:
                    - rule: "!has(self.key) || self.key.all(name, !(name in self.exclude))"
                      message: a key column cannot be excluded
                chunking:
                  description: How a document's text is cut into chunks.
                  default: {}
                  type: object
                  properties:
                    maxTokens:
                      default: 400
                      description: The most tokens in a chunk, overlap included. The model's own limit applies where it is lower.
                      type: integer
                      minimum: 8
                      maximum: 32768
                    overlapTokens:
                      description: The most tokens of whole sentences that a chunk repeats from the last. By default, a tenth of maxTokens.
                      type: integer
                      minimum: 0
                  x-kubernetes-validations:
                    - rule: "!has(self.overlapTokens) || self.overlapTokens * 2 <= self.maxTokens"
                      message: overlapTokens must be at most half of maxTokens
                embedding:
                  description: How chunks become vectors.
                  default: {}
                  type: object
                  properties:
                    provider:
                      default: mistral
                      description: "Who makes the vectors: Mistral, any OpenAI-compatible server, an ONNX model in process, or nobody."
                      type: string
                      enum:
                        - mistral
                        - openai
                        - local
                        - none
                    model:
                      description: By default mistral-embed, text-embedding-3-small or all-MiniLM-L6-v2. For local, a hub name or a folder.
                      type: string
                      minLength: 1
                      maxLength: 1024
                    apiKeySecretRef:
                      description: The Secret that holds the API key.
                      type: object
                      properties:
                        name:
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                          description: A Secret in the pipeline's namespace.
                        key:
                          default: apiKey
                          description: The key within that Secret.
                          type: string
                          minLength: 1
                      required:
                        - name
                    baseUrl:
                      description: The provider's address, if not its public one.
                      type: string
                      maxLength: 2048
                      pattern: ^(http|https):\/\/[^\s/@?#]+(\/[^\s?#]*)?(\?api-version=[\w.-]+)?$
                    caSecretRef:
                      description: The Secret with the certificate of a private authority, for the provider, the hub or a proxy.
                      type: object
                      properties:
                        name:
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                          description: A Secret in the pipeline's namespace.
                        key:
                          default: ca.crt
                          description: The key within that Secret.
                          type: string
                          minLength: 1
                      required:
                        - name
                    formerEndpoints:
                      description: Providers that older generations may still call. The operator remembers those that it has seen.
                      maxItems: 16
                      type: array
                      items:
                        type: object
                        properties:
                          provider:
                            type: string
                            enum:
                              - mistral
                              - openai
                              - local
                            description: The provider.
                          baseUrl:
                            description: Its address, if not its public one.
                            type: string
                            maxLength: 2048
                            pattern: ^(http|https):\/\/[^\s/@?#]+(\/[^\s?#]*)?(\?api-version=[\w.-]+)?$
                          apiKeySecretRef:
                            description: The Secret whose key may go there.
                            type: object
                            properties:
                              name:
                                type: string
                                maxLength: 253
                                pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                                description: A Secret in the pipeline's namespace.
                              key:
                                default: apiKey
                                description: The key within that Secret.
                                type: string
                                minLength: 1
                            required:
                              - name
                          model:
                            description: "For local alone: the hub name or the folder."
                            type: string
                            minLength: 1
                            maxLength: 1024
                        required:
                          - provider
                    documentPrefix:
                      description: "What the model is given before every chunk, such as \"passage: \". A local model's own prompt is the default."
                      type: string
                      maxLength: 1024
                    queryPrefix:
                      description: "What the model is given before every question, such as \"query: \". A local model's own prompt is the default."
                      type: string
                      maxLength: 1024
                    useModelSettings:
                      description: Whether a local model's own prompts and pooling apply. By default they do, unless the index already has that model without them.
                      type: boolean
                    dimensions:
                      description: The vector size to ask for. By default the model's own, which is probed.
                      type: integer
                      minimum: 1
                      maximum: 16384
                    batchSize:
                      default: 128
                      description: The most texts in one request.
                      type: integer
                      minimum: 1
                      maximum: 2048
                    concurrency:
                      default: 4
                      description: The most requests in flight from one replica.
                      type: integer
                      minimum: 1
                      maximum: 256
                    timeoutSeconds:
                      default: 30
                      description: How long one request may take.
                      type: integer
                      minimum: 1
                      maximum: 600
                    limits:
                      description: Limits that all replicas share, and that outlive a restart.
                      type: object
                      properties:
                        requestsPerMinute:
                          description: The most requests a minute. They are spaced evenly.
                          type: integer
                          minimum: 1
                        tokensPerMinute:
                          description: The most tokens a minute.
                          type: integer
                          minimum: 1
                        tokensPerDay:
                          description: The budget for a day in UTC. Once it is spent, documents wait as pending.
                          type: integer
                          minimum: 1
                  x-kubernetes-validations:
                    - rule: self.provider == 'local' || !has(self.useModelSettings)
                      message: useModelSettings is only for the provider local
                    - rule: self.provider != 'none' || !(has(self.documentPrefix) || has(self.queryPrefix) || has(self.caSecretRef))
                      message: documentPrefix, queryPrefix and caSecretRef do nothing with the provider none
                    - rule: self.provider != 'local' || !has(self.baseUrl)
                      message: the local provider has no baseUrl; for a server, use provider openai
                store:
                  description: Where the index lives.
                  default: {}
                  type: object
                  properties:
                    surrealdb:
                      description: The database that holds the index.
                      default: {}
                      type: object
                      properties:
                        url:
                          description: The server's WebSocket address.
                          type: string
                          maxLength: 2048
                          pattern: ^(ws|wss):\/\/[^\s/@?#]+(\/[^\s?#]*)?$
                        credentialsSecretRef:
                          description: The Secret with the keys username and password.
                          type: object
                          properties:
                            name:
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                              description: A Secret in the pipeline's namespace.
                          required:
                            - name
                        caSecretRef:
                          description: The Secret with the PEM of a private authority, for wss.
                          type: object
                          properties:
                            name:
                              type: string
                              maxLength: 253
                              pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                              description: A Secret in the pipeline's namespace.
                            key:
                              default: ca.crt
                              description: The key within that Secret.
                              type: string
                              minLength: 1
                          required:
                            - name
                        authLevel:
                          default: root
                          description: Where that user is defined.
                          type: string
                          enum:
                            - root
                            - namespace
                            - database
                        namespace:
                          default: rag
                          description: The SurrealDB namespace.
                          type: string
                          pattern: ^[A-Za-z0-9_-]{1,128}$
                          x-kubernetes-validations:
                            - rule: self == oldSelf
                              message: cannot change, since the stored index would be left behind
                        database:
                          default: rag
                          description: The SurrealDB database.
                          type: string
                          pattern: ^[A-Za-z0-9_-]{1,128}$
                          x-kubernetes-validations:
                            - rule: self == oldSelf
                              message: cannot change, since the stored index would be left behind
                        tablePrefix:
                          description: Starts the name of every table. By default rag_ and the pipeline's name.
                          type: string
                          pattern: ^[a-z][a-z0-9_]{0,127}$
                      x-kubernetes-validations:
                        - rule: "(has(self.tablePrefix) ? self.tablePrefix : '') == (has(oldSelf.tablePrefix) ? oldSelf.tablePrefix : '')"
                          message: tablePrefix cannot change, since the stored index would be left behind
                    vectorIndex:
                      description: The HNSW index.
                      default: {}
                      type: object
                      properties:
                        distance:
                          default: cosine
                          description: How vectors are compared.
                          type: string
                          enum:
                            - cosine
                            - euclidean
                            - manhattan
                        m:
                          default: 12
                          description: Links per node in the HNSW graph.
                          type: integer
                          minimum: 2
                          maximum: 127
                        efConstruction:
                          default: 150
                          description: Candidates considered when a vector is inserted.
                          type: integer
                          minimum: 1
                          maximum: 4096
                    fullText:
                      description: The BM25 index.
                      default: {}
                      type: object
                      properties:
                        language:
                          default: english
                          description: The language of the stemmer and of the stop words, or none.
                          type: string
                          enum:
                            - none
                            - arabic
                            - danish
                            - dutch
                            - english
                            - french
                            - german
                            - greek
                            - hungarian
                            - italian
                            - norwegian
                            - portuguese
                            - romanian
                            - russian
                            - spanish
                            - swedish
                            - tamil
                            - turkish
                        tokenizers:
                          description: "Where text is cut: at spaces, between letters and digits, at punctuation, in camelCase. This or filters replaces the standard analysis by SurrealDB's. With filters alone, the first three."
                          minItems: 1
                          maxItems: 4
                          type: array
                          items:
                            type: string
                            enum:
                              - blank
                              - class
                              - punct
                              - camel
                        filters:
                          description: "What is done to each token, in order: lowercase, uppercase, snowball, ascii, and last ngram(MIN,MAX) or edgengram(MIN,MAX). With tokenizers alone: lowercase, snowball, ascii."
                          maxItems: 8
                          type: array
                          items:
                            type: string
                            maxLength: 32
                            pattern: ^(lowercase|uppercase|ascii|snowball|(edge)?ngram\([1-9]\d?, ?[1-9]\d?\))$
                    tombstoneSeconds:
                      default: 604800
                      description: How long a delete is remembered by its key. Keep it above the longest that an event can be late.
                      type: integer
                      minimum: 1
                      maximum: 315360000
                generations:
                  description: How an edit of the template, formats, chunking, model or indexes takes effect.
                  default: {}
                  type: object
                  properties:
                    promotion:
                      default: Automatic
                      description: Whether search switches to a new generation by itself, or waits for ragctl promote.
                      type: string
                      enum:
                        - Automatic
                        - Manual
                    keepPreviousSeconds:
                      default: 3600
                      description: How long the generation that served before is kept current, so that a revert is instant.
                      type: integer
                      minimum: 0
                      maximum: 31536000
                search:
                  description: How questions are answered. A change rebuilds nothing.
                  default: {}
                  type: object
                  properties:
                    keywordBudget:
                      default: 1000
                      description: The most chunks that a keyword search scores. Up to so many matches, the ranking is exact. Hybrid takes a quarter.
                      type: integer
                      minimum: 10
                      maximum: 100000
                    exactScanLimit:
                      default: 1000
                      description: A filter that passes up to so many chunks has them all compared, instead of searching the indexes.
                      type: integer
                      minimum: 1
                      maximum: 100000
                    cacheMegabytes:
                      description: The most that a pod keeps of chunks' terms and vectors, and of what filters pass. By default 128.
                      type: integer
                      minimum: 1
                      maximum: 65536
                    synonyms:
                      description: Groups of words or phrases. A question with one of a group also finds the others, by keyword.
                      maxItems: 5000
                      type: array
                      items:
                        minItems: 2
                        maxItems: 32
                        type: array
                        items:
                          type: string
                          maxLength: 100
                          pattern: \S
                    stopWords:
                      description: Words that a question is searched without. By default, those of spec.store.fullText.language.
                      maxItems: 2000
                      type: array
                      items:
                        type: string
                        minLength: 1
                        maxLength: 64
                answering:
                  description: The chat model that answers questions from the hits.
                  type: object
                  properties:
                    provider:
                      default: mistral
                      description: Mistral, or any OpenAI-compatible server.
                      type: string
                      enum:
                        - mistral
                        - openai
                    model:
                      type: string
                      minLength: 1
                      maxLength: 1024
                      description: The chat model, such as mistral-small-latest.
                    apiKeySecretRef:
                      description: The Secret that holds the API key.
                      type: object
                      properties:
                        name:
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                          description: A Secret in the pipeline's namespace.
                        key:
                          default: apiKey
                          description: The key within that Secret.
                          type: string
                          minLength: 1
                      required:
                        - name
                    baseUrl:
                      description: The provider's address, if not its public one.
                      type: string
                      maxLength: 2048
                      pattern: ^(http|https):\/\/[^\s/@?#]+(\/[^\s?#]*)?(\?api-version=[\w.-]+)?$
                    instructions:
                      description: Added to the model's instructions, for the tone or the audience.
                      type: string
                      minLength: 1
                      maxLength: 8192
                    contextTokens:
                      default: 4000
                      description: The most tokens of passages and earlier turns in a request, by estimate.
                      type: integer
                      minimum: 200
                      maximum: 1000000
                    maxTokens:
                      default: 1000
                      description: The most tokens in an answer.
                      type: integer
                      minimum: 1
                      maximum: 100000
                    minSimilarity:
                      default: 0.3
                      description: A hit with none of the question's words is relevant only from this similarity up.
                      type: number
                      minimum: -1
                      maximum: 1
                    tokensPerDay:
                      description: The budget of all replicas for a day in UTC, prompts included.
                      type: integer
                      minimum: 1
                    timeoutSeconds:
                      default: 60
                      description: How long the model may be silent.
                      type: integer
                      minimum: 1
                      maximum: 600
                  required:
                    - model
                access:
                  description: Who may reach the API besides the pipeline's own tokens, and what they see.
                  type: object
                  properties:
                    issuer:
                      description: The "iss" of the JWTs that are accepted. With it, audience and claims are required.
                      type: string
                      minLength: 1
                      maxLength: 2048
                    audience:
                      description: The "aud" that a token must have.
                      type: string
                      minLength: 1
                      maxLength: 2048
                    jwksUrl:
                      description: Where the issuer's public keys are.
                      type: string
                      maxLength: 2048
                      pattern: ^(https|http):\/\/[^\s/@?#]+(\/[^\s?#]*)?$
                    secretRef:
                      description: In place of jwksUrl, the Secret with the key for HS256.
                      type: object
                      properties:
                        name:
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                          description: A Secret in the pipeline's namespace.
                        key:
                          default: secret
                          description: The key within that Secret.
                          type: string
                          minLength: 1
                      required:
                        - name
                    algorithms:
                      description: With jwksUrl, those that a token may be signed with. By default, all.
                      minItems: 1
                      type: array
                      items:
                        type: string
                        enum:
                          - RS256
                          - RS384
                          - RS512
                          - PS256
                          - PS384
                          - PS512
                          - ES256
                          - ES384
                          - ES512
                          - EdDSA
                    claims:
                      description: Maps metadata columns to claims. A token sees a document only if each such pair shares a value.
                      type: object
                      additionalProperties:
                        type: string
                        minLength: 1
                        maxLength: 2048
                    requestsPerMinute:
                      description: The most requests that each pod takes of one token's subject.
                      type: integer
                      minimum: 1
                    allowedOrigins:
                      description: The sites whose pages may call the API from a browser.
                      maxItems: 64
                      type: array
                      items:
                        type: string
                        maxLength: 256
                        pattern: ^https?:\/\/[^\s/@?#*A-Z]+$
                    networkPolicy:
                      description: Has the operator make a NetworkPolicy for the runtime pods.
                      type: object
                      properties:
                        from:
                          maxItems: 64
                          type: array
                          items:
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                          description: The NetworkPolicy peers that may reach the pods. With none, nothing in the cluster may.
                      required:
                        - from
                runtime:
                  description: The consumers, which also serve search.
                  default: {}
                  type: object
                  properties:
                    replicas:
                      default: 1
                      description: The number of runtime pods.
                      type: integer
                      minimum: 0
                      maximum: 1000
                    autoscaling:
                      description: Has the operator choose the number of pods, until something else changes replicas.
                      type: object
                      properties:
                        minReplicas:
                          default: 1
                          description: The fewest pods.
                          type: integer
                          minimum: 1
                          maximum: 1000
                        maxReplicas:
                          type: integer
                          minimum: 1
                          maximum: 1000
                          description: The most pods.
                        drainSeconds:
                          default: 60
                          description: How soon a backlog should be worked off.
                          type: integer
                          minimum: 1
                          maximum: 86400
                        scaleDownSeconds:
                          default: 300
                          description: How long fewer pods must have been enough before any is removed.
                          type: integer
                          minimum: 0
                          maximum: 86400
                      required:
                        - maxReplicas
                      x-kubernetes-validations:
                        - rule: self.minReplicas <= self.maxReplicas
                          message: minReplicas must be at most maxReplicas
                    batch:
                      description: How messages are grouped.
                      default: {}
                      type: object
                      properties:
                        size:
                          default: 64
                          description: The most messages in one transaction.
                          type: integer
                          minimum: 1
                          maximum: 1024
                        waitMs:
                          default: 5
                          description: How long a batch waits to fill.
                          type: integer
                          minimum: 0
                          maximum: 10000
                        inFlight:
                          default: 4
                          description: Full batches that one replica works on at once. Up to four small ones count as one.
                          type: integer
                          minimum: 1
                          maximum: 32
                    settleSeconds:
                      description: With relations, how long a bulk load must have paused before its documents are embedded. By default, 5.
                      type: integer
                      minimum: 0
                      maximum: 3600
                    resources:
                      default:
                        requests:
                          cpu: 100m
                          memory: 256Mi
                      description: The container's CPU and memory.
                      type: object
                      properties:
                        requests:
                          description: What the container is guaranteed.
                          type: object
                          additionalProperties:
                            x-kubernetes-preserve-unknown-fields: true
                        limits:
                          description: The most that it may use.
                          type: object
                          additionalProperties:
                            x-kubernetes-preserve-unknown-fields: true
                    nodeSelector:
                      description: Labels that a node must have.
                      type: object
                      additionalProperties:
                        type: string
                    affinity:
                      description: The pods' affinity.
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                    tolerations:
                      description: The pods' tolerations.
                      type: array
                      items:
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                    topologySpreadConstraints:
                      description: How the pods are spread.
                      type: array
                      items:
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                    priorityClassName:
                      description: The pods' priority class.
                      type: string
                      maxLength: 253
                      pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                    podLabels:
                      description: Labels to add to the pods.
                      type: object
                      additionalProperties:
                        type: string
                    podAnnotations:
                      description: Annotations to add to the pods.
                      type: object
                      additionalProperties:
                        type: string
                    securityContext:
                      description: Fields to set in the security context of the pods, Debezium's included.
                      type: object
                      properties:
                        runAsUser:
                          description: The containers' user.
                          type: integer
                          minimum: 1
                          maximum: 2147483647
                        runAsGroup:
                          description: Their group.
                          type: integer
                          minimum: 0
                          maximum: 2147483647
                        runAsNonRoot:
                          description: It is always true.
                          type: boolean
                          enum:
                            - true
                        fsGroup:
                          description: The group that owns the volumes.
                          type: integer
                          minimum: 0
                          maximum: 2147483647
                        fsGroupChangePolicy:
                          description: When a volume's files are given to that group.
                          type: string
                          enum:
                            - Always
                            - OnRootMismatch
                        supplementalGroups:
                          description: More groups.
                          type: array
                          items:
                            type: integer
                            minimum: 0
                            maximum: 2147483647
                        seLinuxOptions:
                          description: The SELinux label.
                          type: object
                          properties:
                            level:
                              type: string
                              description: The level, such as s0:c26,c5.
                          required:
                            - level
                        seccompProfile:
                          description: By default RuntimeDefault.
                          type: object
                          properties:
                            type:
                              type: string
                              enum:
                                - RuntimeDefault
                                - Localhost
                              description: The kind of profile.
                            localhostProfile:
                              description: With Localhost, the profile on the node.
                              type: string
                          required:
                            - type
                        appArmorProfile:
                          description: The AppArmor profile.
                          type: object
                          properties:
                            type:
                              type: string
                              enum:
                                - RuntimeDefault
                                - Localhost
                              description: The kind of profile.
                            localhostProfile:
                              description: With Localhost, the profile on the node.
                              type: string
                          required:
                            - type
                    env:
                      description: Environment variables to add, such as HF_ENDPOINT.
                      type: array
                      items:
                        type: object
                        properties:
                          name:
                            type: string
                            pattern: ^[A-Za-z_]\w*$
                            description: The variable's name.
                          value:
                            description: Its value, which is not secret.
                            type: string
                          valueFrom:
                            description: Where its value comes from, in place of value.
                            type: object
                            properties:
                              secretKeyRef:
                                description: A Secret's value. The pods roll when it changes.
                                type: object
                                properties:
                                  name:
                                    type: string
                                    maxLength: 253
                                    pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                                    description: A Secret in the pipeline's namespace.
                                  key:
                                    type: string
                                    minLength: 1
                                    description: The key within that Secret.
                                  optional:
                                    description: Whether the pods run without it.
                                    type: boolean
                                required:
                                  - name
                                  - key
                              configMapKeyRef:
                                description: A ConfigMap's value. The pods roll when it changes.
                                type: object
                                properties:
                                  name:
                                    type: string
                                    maxLength: 253
                                    pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                                    description: A ConfigMap in the pipeline's namespace.
                                  key:
                                    type: string
                                    minLength: 1
                                    description: The key within that ConfigMap.
                                  optional:
                                    description: Whether the pods run without it.
                                    type: boolean
                                required:
                                  - name
                                  - key
                              fieldRef:
                                description: A field of the pod.
                                type: object
                                x-kubernetes-preserve-unknown-fields: true
                              resourceFieldRef:
                                description: A request or a limit of the container.
                                type: object
                                x-kubernetes-preserve-unknown-fields: true
                        required:
                          - name
                    volumes:
                      description: Volumes to add, such as one that holds a local model.
                      type: array
                      items:
                        type: object
                        properties:
                          name:
                            type: string
                            maxLength: 253
                            pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                            description: The name that volumeMounts use.
                          configMap:
                            description: A configMap volume source.
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                          secret:
                            description: A secret volume source.
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                          emptyDir:
                            description: A emptyDir volume source.
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                          persistentVolumeClaim:
                            description: A persistentVolumeClaim volume source.
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                          ephemeral:
                            description: A ephemeral volume source.
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                          csi:
                            description: A csi volume source.
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                          image:
                            description: A image volume source.
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                          downwardAPI:
                            description: A downwardAPI volume source.
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                        required:
                          - name
                    volumeMounts:
                      description: Where those volumes are mounted.
                      type: array
                      items:
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                    imagePullSecrets:
                      description: Secrets to pull the operator's image with.
                      type: array
                      items:
                        type: object
                        properties:
                          name:
                            type: string
                            maxLength: 253
                            pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                            description: A Secret in the pipeline's namespace.
                        required:
                          - name
                suspend:
                  default: false
                  description: Stop consuming. The queue fills, and search still answers.
                  type: boolean
                deletionPolicy:
                  default: Retain
                  description: Whether the index and waiting messages outlive the resource.
                  type: string
                  enum:
                    - Retain
                    - Delete
            status:
              description: What the operator last saw.
              default:
                observedGeneration: -1
              type: object
              properties:
                observedGeneration:
                  default: -1
                  description: The generation of the spec that this status is about.
                  type: integer
                conditions:
                  description: The state of the pipeline and of each of its parts.
                  type: array
                  items:
                    type: object
                    properties:
                      type:
                        type: string
                        description: Ready, Reconciling, Stalled, Degraded, BrokerReady, StoreReady, EmbeddingReady, GenerationReady, RuntimeReady, SourceReady or ChangesMissed.
                      status:
                        type: string
                        enum:
                          - "True"
                          - "False"
                          - Unknown
                        description: Whether the condition holds.
                      reason:
                        type: string
                        description: Its cause, in one word.
                      message:
                        type: string
                        description: Its cause and its fix.
                      observedGeneration:
                        type: integer
                        description: The generation of the spec that it is about.
                      lastTransitionTime:
                        type: string
                        description: When its status last changed.
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - observedGeneration
                      - lastTransitionTime
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                warnings:
                  description: What is wrong or risky, and does not stop the pipeline.
                  type: array
                  items:
                    type: object
                    properties:
                      reason:
                        type: string
                        description: Its kind, in one word.
                      message:
                        type: string
                        description: Its cause and its fix.
                      part:
                        type: string
                        enum:
                          - spec
                          - broker
                          - store
                          - source
                        description: Where it was found. While that is down, its warnings stay.
                    required:
                      - reason
                      - message
                      - part
                documents:
                  description: Live documents.
                  type: integer
                leftOutRows:
                  description: Rows that spec.document.where keeps out of the index. Absent without it.
                  type: integer
                incompleteDocuments:
                  description: Documents with a value that is not known, or with text that the model refuses.
                  type: integer
                pendingDocuments:
                  description: Documents that wait for embedding, plus relations.touches.
                  type: integer
                chunks:
                  description: Chunks in the index.
                  type: integer
                backlog:
                  description: Messages in the queue or in hand, plus pending documents.
                  type: integer
                deadLetters:
                  description: Messages in the dead-letter queue.
                  type: integer
                dimension:
                  description: The size of the model's vectors.
                  type: integer
                index:
                  description: The state of the search indexes.
                  type: object
                  properties:
                    state:
                      type: string
                      enum:
                        - Ready
                        - Merging
                        - Building
                        - Failed
                      description: Of the index that is furthest behind. Merging answers rightly, but more slowly.
                    progress:
                      description: How far that index is built, in percent.
                      type: integer
                    summary:
                      type: string
                      description: Both, for kubectl get.
                  required:
                    - state
                    - summary
                generations:
                  description: Those that are kept current, the serving one first.
                  type: array
                  items:
                    type: object
                    properties:
                      number:
                        type: integer
                        description: It is in the names of its tables, and is never used again.
                      role:
                        type: string
                        enum:
                          - serving
                          - next
                          - previous
                        description: Whether it answers searches, will do so, or did.
                      model:
                        description: Absent with the provider none.
                        type: string
                      dimension:
                        description: The size of its vectors.
                        type: integer
                      until:
                        description: When the previous generation is removed.
                        type: string
                      apiKeySecretRef:
                        description: Keep this Secret for as long as it is listed.
                        type: object
                        properties:
                          name:
                            type: string
                            maxLength: 253
                            pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                            description: A Secret in the pipeline's namespace.
                          key:
                            default: apiKey
                            description: The key within that Secret.
                            type: string
                            minLength: 1
                        required:
                          - name
                    required:
                      - number
                      - role
                embeddingEndpoints:
                  description: Providers that the manifest names or has named, and that are in use. Pods call no others.
                  type: array
                  items:
                    type: object
                    properties:
                      provider:
                        type: string
                        enum:
                          - mistral
                          - openai
                          - local
                        description: The provider.
                      baseUrl:
                        description: Its address, if not its public one.
                        type: string
                        maxLength: 2048
                        pattern: ^(http|https):\/\/[^\s/@?#]+(\/[^\s?#]*)?(\?api-version=[\w.-]+)?$
                      apiKeySecretRef:
                        description: The Secret whose key may go there.
                        type: object
                        properties:
                          name:
                            type: string
                            maxLength: 253
                            pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                            description: A Secret in the pipeline's namespace.
                          key:
                            default: apiKey
                            description: The key within that Secret.
                            type: string
                            minLength: 1
                        required:
                          - name
                      model:
                        description: "For local alone: the hub name or the folder."
                        type: string
                        minLength: 1
                        maxLength: 1024
                    required:
                      - provider
                build:
                  description: The next generation, while there is one.
                  type: object
                  properties:
                    generation:
                      type: integer
                      description: The next generation.
                    state:
                      type: string
                      enum:
                        - Building
                        - Merging
                        - Complete
                      description: Merging waits for SurrealDB to finish its indexes. Complete can be promoted.
                    percent:
                      type: integer
                      description: The share of the documents that are done.
                    remainingDocuments:
                      type: integer
                      description: Those that are not.
                    refusedDocuments:
                      description: Documents with text that only the new model refuses.
                      type: integer
                    secondsLeft:
                      description: At the pace of the last minute. Absent while nothing moves.
                      type: integer
                    changes:
                      type: array
                      items:
                        type: string
                      description: The fields in which it differs from the one that serves.
                  required:
                    - generation
                    - state
                    - percent
                    - remainingDocuments
                    - changes
                reshape:
                  description: Present while documents are rewritten for new metadata, exclusions or an edited condition.
                  type: object
                  properties:
                    percent:
                      type: integer
                      description: The share of the documents that have been looked at.
                    purging:
                      type: boolean
                      description: Whether some may still hold a column that is now excluded.
                    retesting:
                      description: True while rows are tested against an edited condition.
                      type: boolean
                  required:
                    - percent
                    - purging
                relations:
                  description: Present with spec.document.relations.
                  type: object
                  properties:
                    rows:
                      type: integer
                      description: The related rows that are stored.
                    touches:
                      type: integer
                      description: Changes of related rows, and documents that they concern, that wait to be joined.
                    loading:
                      type: boolean
                      description: Whether a bulk load is under way. Embedding then waits for its end.
                    edit:
                      description: Present while an edit of the relations is applied.
                      type: object
                      properties:
                        stage:
                          type: string
                          enum:
                            - Waiting
                            - Indexing
                            - Backfilling
                            - Joining
                          description: It waits for old pods to go, indexes the join values, waits for new rows, and joins.
                        percent:
                          type: integer
                          description: The share of the rows that the stage has looked at.
                      required:
                        - stage
                        - percent
                  required:
                    - rows
                    - touches
                    - loading
                budget:
                  description: Present with spec.embedding.limits.tokensPerDay.
                  type: object
                  properties:
                    tokensPerDay:
                      type: integer
                      description: The budget.
                    spentTokens:
                      type: integer
                      description: What was spent of it today, in UTC.
                  required:
                    - tokensPerDay
                    - spentTokens
                autoscaling:
                  description: Present with spec.runtime.autoscaling.
                  type: object
                  properties:
                    replicas:
                      type: integer
                      description: The number of pods that is asked for.
                    reason:
                      type: string
                      enum:
                        - Steady
                        - ScalingUp
                        - ScalingDown
                        - AtMaximum
                        - ProviderLimited
                        - StoreLimited
                        - NoGain
                        - Overridden
                      description: Why.
                    specReplicas:
                      type: integer
                      description: spec.runtime.replicas when autoscaling began. A change of it overrides.
                    settings:
                      type: string
                      description: A digest of spec.runtime.autoscaling. A change of it ends an override.
                  required:
                    - replicas
                    - reason
                    - specReplicas
                    - settings
                source:
                  description: The PostgreSQL source, if there is one.
                  type: object
                  properties:
                    slot:
                      type: string
                      description: The name of the replication slot, of the publication, and of the schema with the signal table.
                    urlSecretRef:
                      type: object
                      properties:
                        name:
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                          description: A Secret in the pipeline's namespace.
                        key:
                          default: url
                          description: The key within that Secret.
                          type: string
                          minLength: 1
                      required:
                        - name
                      description: Where those are, kept so that they can be dropped.
                    caSecretRef:
                      description: The Secret with the PEM of a private authority. The server's certificate is then checked.
                      type: object
                      properties:
                        name:
                          type: string
                          maxLength: 253
                          pattern: ^[a-z0-9]([-.a-z0-9]*[a-z0-9])?$
                          description: A Secret in the pipeline's namespace.
                        key:
                          default: ca.crt
                          description: The key within that Secret.
                          type: string
                          minLength: 1
                      required:
                        - name
                    slotLagMiB:
                      description: The log that Debezium has not yet confirmed, in whole MiB.
                      type: integer
                    backfill:
                      description: The latest backfill or repair.
                      type: object
                      properties:
                        state:
                          type: string
                          enum:
                            - Waiting
                            - Reading
                            - Verifying
                            - Repairing
                            - Done
                          description: The step that it is at. Reading is the snapshot.
                        percent:
                          description: How far the snapshot is, by an estimate of the rows.
                          type: integer
                        repaired:
                          description: When it is done, the documents that it found wrong and mended.
                          type: integer
                        remaining:
                          description: When it is done, the documents that it could not mend.
                          type: integer
                        error:
                          description: What it waits for, if something is down.
                          type: string
                      required:
                        - state
                    verify:
                      description: The scheduled comparison of the index with the table.
                      type: object
                      properties:
                        time:
                          description: When the last one ended. A backfill and a repair count too.
                          type: string
                        rows:
                          description: The rows that it compared.
                          type: integer
                        repaired:
                          description: The documents that it found wrong and mended.
                          type: integer
                        remaining:
                          description: The documents that are still wrong.
                          type: integer
                        next:
                          description: When the next one is due. Absent if none is scheduled.
                          type: string
                        error:
                          description: Why the one that is due has failed.
                          type: string
                  required:
                    - slot
                    - urlSecretRef
                searchUrl:
                  description: The address of the search API within the cluster.
                  type: string
                tokenSecret:
                  description: The Secret whose key "token" is the bearer token for that API.
                  type: string
                writeTokenSecret:
                  description: The Secret with the token for writes, which reads too.
                  type: string
                queue:
                  description: The pipeline's queue.
                  type: string
                deadLetterQueue:
                  description: Its dead-letter queue.
                  type: string
                bindings:
                  description: The bindings that the queue may have, kept so that they can be removed.
                  type: array
                  items:
                    type: object
                    properties:
                      exchange:
                        type: string
                        description: The exchange.
                      routingKey:
                        type: string
                        description: The pattern.
                    required:
                      - exchange
                      - routingKey
                checkpoint:
                  description: It rises after commits. A store with a lower one has gone back in time.
                  type: integer
                replicas:
                  description: Runtime pods.
                  type: integer
                readyReplicas:
                  description: Runtime pods that are ready.
                  type: integer
                selector:
                  description: The pods' label selector, for the scale subresource.
                  type: string
          x-kubernetes-validations:
            - rule: size(self.metadata.name) <= 59 && !self.metadata.name.contains('.')
              message: "metadata.name: must have no dots and at most 59 characters, as it names a Service"
            - rule: has(self.spec.source.rabbitmq.urlSecretRef)
              message: "spec.source.rabbitmq.urlSecretRef: is required"
            - rule: has(self.spec.store.surrealdb.url)
              message: "spec.store.surrealdb.url: is required"
            - rule: self.spec.embedding.provider in ['local', 'none'] || has(self.spec.embedding.apiKeySecretRef) || has(self.spec.embedding.baseUrl)
              message: "spec.embedding.apiKeySecretRef: is required for a hosted provider at its public address"
            - rule: "!has(self.spec.access) || !has(self.spec.access.issuer) || has(self.spec.access.jwksUrl) || has(self.spec.access.secretRef)"
              message: "spec.access: needs jwksUrl or secretRef with issuer"
            - rule: "!has(self.spec.answering) || has(self.spec.answering.apiKeySecretRef) || has(self.spec.answering.baseUrl)"
              message: "spec.answering.apiKeySecretRef: is required for a provider at its public address"
            - rule: self.spec.document.key == oldSelf.spec.document.key || (has(oldSelf.status) && has(oldSelf.status.documents) && oldSelf.status.documents == 0 && (!has(oldSelf.status.leftOutRows) || oldSelf.status.leftOutRows == 0))
              message: "spec.document.key: cannot change unless status.documents is 0 and no row is left out, since it is the stored documents' identity"
