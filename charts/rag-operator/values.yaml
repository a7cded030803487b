image:
  # The image of the operator and of every pipeline's pods. None is published: docs/kubernetes.md shows how to build one.
  repository: rag-operator
  # By default, the chart's appVersion.
  tag: ''
  pullPolicy: IfNotPresent

# For the operator's pods. A pipeline names its own, in spec.runtime.imagePullSecrets.
imagePullSecrets: []

# One replica leads. A second takes over within about 20 seconds of its death.
replicas: 1

# The namespaces whose pipelines are served, each through a Role of its own. Empty means all, through a ClusterRole.
watchNamespaces: []

# How often an unchanged pipeline is looked at: for its figures, a rotated Secret, and drift in RabbitMQ and SurrealDB.
resyncSeconds: 15

# How long a deleted pipeline waits for a broker, store or Secret that is not there, before it goes regardless.
cleanupTimeoutSeconds: 120

# Who chooses the user and groups of pipelines' pods. With `fixed` they are the images' own. With `platform` the pods state
# none, and the cluster assigns them. `auto` is `platform` on OpenShift, and `fixed` elsewhere.
podIds: auto

crds:
  # The CRD is upgraded with the chart, and outlives an uninstall. Turn it off for a second release in one cluster.
  install: true

serviceMonitor:
  # Has the Prometheus Operator scrape the operator and every pipeline's pods.
  enabled: false
  interval: 30s
  # The labels by which your Prometheus selects ServiceMonitors.
  labels: {}

prometheusRule:
  # Gives the Prometheus Operator the alerts of files/alerts.yaml.
  enabled: false
  # The labels by which your Prometheus selects PrometheusRules.
  labels: {}
  # The names of alerts to leave out.
  disabled: []
  # Where your copy of docs/monitoring.md is served. With it, each alert links to its entry.
  runbookUrl: ''

dashboard:
  # Puts files/dashboard.json in a ConfigMap, for Grafana's sidecar.
  enabled: false
  # The labels by which the sidecar selects ConfigMaps.
  labels: { grafana_dashboard: '1' }

resources:
  requests: { cpu: 50m, memory: 160Mi }
  limits: { memory: 384Mi }

# These are for the operator's pods. A pipeline has its own, in spec.runtime.
podLabels: {}
podAnnotations: {}
nodeSelector: {}
tolerations: []
affinity: {}
priorityClassName: ''
# Variables, as in a container: for example HTTPS_PROXY and NO_PROXY, which calls to the Kubernetes API honour.
env: []
# Fields to set in the pod's and the container's security context. The defaults meet the `restricted` Pod Security level,
# and state no user or group, so that OpenShift can assign them. Elsewhere the image's user, 65532, applies.
podSecurityContext: {}
securityContext: {}
