# Fits pipeline.yaml to the cluster that `npm run cluster` builds without Docker, which has no network outside it.
# On any other cluster, apply pipeline.yaml itself.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [pipeline.yaml]
patches:
  - patch: |
      apiVersion: rag-operator.dev/v1alpha1
      kind: RagPipeline
      metadata: { name: articles }
      spec:
        # There is no registry. This image has the real Debezium engine, in a stand-in for Debezium Server.
        source:
          postgres:
            debezium: { image: 'localhost/debezium-stand-in:1' }
        # There is no DNS. This is the address of the Service `surrealdb`.
        store:
          surrealdb: { url: 'ws://10.96.0.80:8000' }
        # There is no model hub. The default model is on a volume.
        embedding: { model: /model }
        runtime:
          volumes: [{ name: model, persistentVolumeClaim: { claimName: model } }]
          volumeMounts: [{ name: model, mountPath: /model, readOnly: true }]
