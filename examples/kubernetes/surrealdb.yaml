# One node with no lasting disk and a known password: for a first try only.
apiVersion: v1
kind: Secret
metadata:
  name: surrealdb
stringData:
  username: root
  password: first-try
---
apiVersion: v1
kind: Service
metadata:
  name: surrealdb
spec:
  selector: { app: surrealdb }
  ports:
    - { name: http, port: 8000 }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: surrealdb
spec:
  selector:
    matchLabels: { app: surrealdb }
  template:
    metadata:
      labels: { app: surrealdb }
    spec:
      enableServiceLinks: false
      containers:
        - name: surrealdb
          image: surrealdb/surrealdb:v3.3.5
          args: [start, --bind, '0.0.0.0:8000', 'surrealkv:///data/rag']
          env:
            - name: SURREAL_USER
              valueFrom: { secretKeyRef: { name: surrealdb, key: username } }
            - name: SURREAL_PASS
              valueFrom: { secretKeyRef: { name: surrealdb, key: password } }
          readinessProbe:
            httpGet: { path: /health, port: 8000 }
          volumeMounts:
            - { name: data, mountPath: /data }
      volumes:
        - { name: data, emptyDir: {} }
