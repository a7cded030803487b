# Argo CD does not read kstatus conditions by itself. Teach it with:
#   kubectl -n argocd patch configmap argocd-cm --patch-file examples/argocd-health.yaml
data:
  resource.customizations.health.rag-operator.dev_RagPipeline: |
    local status = obj.status or {}
    if status.observedGeneration ~= obj.metadata.generation then
      return { status = "Progressing", message = "waiting for the operator" }
    end
    local health = { status = "Progressing" }
    for _, condition in ipairs(status.conditions or {}) do
      if condition.type == "Stalled" then
        return { status = "Degraded", message = condition.message }
      elseif condition.type == "Ready" then
        health.message = condition.message
        if condition.status == "True" then
          health.status = condition.reason == "Suspended" and "Suspended" or "Healthy"
        end
      end
    end
    return health
