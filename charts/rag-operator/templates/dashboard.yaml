{{- if .Values.dashboard.enabled }}
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ include "rag-operator.name" . }}-dashboard
  namespace: {{ .Release.Namespace | quote }}
  labels: {{ merge (include "rag-operator.labels" . | fromYaml) .Values.dashboard.labels | toJson }}
data:
  rag-operator.json: | {{- .Files.Get "files/dashboard.json" | trim | nindent 4 }}
{{- end }}
