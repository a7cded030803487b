apiVersion: v1
kind: Service
metadata: {{- include "rag-operator.metadata" . | nindent 2 }}
spec:
  selector: {{- include "rag-operator.selector" . | nindent 4 }}
  ports:
    - { name: http, port: 8080, targetPort: http }
