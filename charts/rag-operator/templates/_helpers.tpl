{{- define "rag-operator.name" -}}
{{- ternary .Release.Name (printf "%s-rag-operator" .Release.Name) (contains "rag-operator" .Release.Name) | trunc 55 | trimSuffix "-" -}}
{{- end }}

{{- define "rag-operator.selector" -}}
app.kubernetes.io/name: rag-operator
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "rag-operator.labels" -}}
{{ include "rag-operator.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{- define "rag-operator.metadata" -}}
name: {{ include "rag-operator.name" . }}
namespace: {{ .Release.Namespace | quote }}
labels: {{- include "rag-operator.labels" . | nindent 2 }}
{{- end }}

{{- define "rag-operator.image" -}}
{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}
{{- end }}

{{- define "rag-operator.subjects" -}}
subjects:
  - kind: ServiceAccount
    name: {{ include "rag-operator.name" . }}
    namespace: {{ .Release.Namespace | quote }}
{{- end }}
