# A PostgreSQL for docs/tutorial.md on a cluster that can pull images.
# One node with no lasting disk and a known password: for a first try only.
apiVersion: v1
kind: Secret
metadata:
  name: postgres
stringData:
  password: first-try
  # With the namespace, since the operator connects from its own.
  url: postgresql://postgres:first-try@postgres.default.svc:5432/postgres
---
apiVersion: v1
kind: Service
metadata:
  name: postgres
spec:
  selector: { app: postgres }
  ports:
    - { name: postgres, port: 5432 }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: postgres
spec:
  selector:
    matchLabels: { app: postgres }
  template:
    metadata:
      labels: { app: postgres }
    spec:
      enableServiceLinks: false
      containers:
        - name: postgres
          image: postgres:18
          args: [-c, wal_level=logical]
          env:
            - name: POSTGRES_PASSWORD
              valueFrom: { secretKeyRef: { name: postgres, key: password } }
          readinessProbe:
            tcpSocket: { port: 5432 }
