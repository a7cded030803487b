{{- if .Values.serviceMonitor.enabled }}
{{- $labels := merge (include "rag-operator.labels" . | fromYaml) .Values.serviceMonitor.labels }}
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ include "rag-operator.name" . }}
  namespace: {{ .Release.Namespace | quote }}
  labels: {{ toJson $labels }}
spec:
  selector:
    matchLabels: {{- include "rag-operator.selector" . | nindent 6 }}
  endpoints:
    - { port: http, interval: {{ .Values.serviceMonitor.interval }} }
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  name: {{ include "rag-operator.name" . }}-runtime
  namespace: {{ .Release.Namespace | quote }}
  labels: {{ toJson $labels }}
spec:
  namespaceSelector:
    {{- with .Values.watchNamespaces }}
    matchNames: {{ toJson . }}
    {{- else }}
    any: true
    {{- end }}
  selector:
    matchLabels:
      app.kubernetes.io/name: rag-runtime
  endpoints:
    - port: http
      interval: {{ .Values.serviceMonitor.interval }}
      # The same two labels as on the operator's rag_pipeline_* series.
      relabelings:
        - { sourceLabels: [__meta_kubernetes_namespace], targetLabel: pipeline_namespace }
        - { sourceLabels: [__meta_kubernetes_service_label_rag_operator_dev_pipeline], targetLabel: pipeline }
{{- end }}
