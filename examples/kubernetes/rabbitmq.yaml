# One node with no lasting disk and a known password: for a first try only.
apiVersion: v1
kind: Secret
metadata:
  name: rabbitmq
stringData:
  username: rag
  password: first-try
  # With the namespace, since the operator connects from its own.
  url: amqp://rag:first-try@rabbitmq.default.svc:5672
---
apiVersion: v1
kind: Service
metadata:
  name: rabbitmq
spec:
  selector: { app: rabbitmq }
  ports:
    - { name: amqp, port: 5672 }
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: rabbitmq
spec:
  selector:
    matchLabels: { app: rabbitmq }
  template:
    metadata:
      labels: { app: rabbitmq }
    spec:
      enableServiceLinks: false
      containers:
        - name: rabbitmq
          image: rabbitmq:4
          env:
            - name: RABBITMQ_DEFAULT_USER
              valueFrom: { secretKeyRef: { name: rabbitmq, key: username } }
            - name: RABBITMQ_DEFAULT_PASS
              valueFrom: { secretKeyRef: { name: rabbitmq, key: password } }
          readinessProbe:
            tcpSocket: { port: 5672 }
