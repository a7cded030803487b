# Cases for `promtool test rules`, which alerts.test.ts runs on the rules as Helm renders them. A sample is a minute.
# Each pipeline is named for its case, and those that no alert names must stay quiet.
rule_files: [rules.yaml]
tests:
  - name: a leader and a standby, then a standby alone, then no operator
    interval: 1m
    input_series:
      - series: rag_operator_leader{instance="one"}
        values: 1x10 stale
      - series: rag_operator_leader{instance="two"}
        values: 0x20 stale
    alert_rule_test:
      - { alertname: RagOperatorHasNoLeader, eval_time: 10m, exp_alerts: [] }
      - { alertname: RagOperatorHasNoLeader, eval_time: 14m, exp_alerts: [] }
      - alertname: RagOperatorHasNoLeader
        eval_time: 18m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              { summary: 'No replica of rag-operator leads, so no pipeline is reconciled or reported on.' }
      - alertname: RagOperatorHasNoLeader
        eval_time: 40m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              { summary: 'No replica of rag-operator leads, so no pipeline is reconciled or reported on.' }

  - name: a burst of errors passes, and steady errors do not
    interval: 1m
    input_series:
      - series: rag_reconciles_total{result="error"}
        values: 0 0 20x28 20+4x30
      - series: rag_reconciles_total{result="failing"}
        values: 0+4x60
    alert_rule_test:
      - { alertname: RagReconcileErrors, eval_time: 29m, exp_alerts: [] }
      - alertname: RagReconcileErrors
        eval_time: 55m
        exp_alerts:
          - exp_labels: { severity: warning }
            exp_annotations: { summary: 'Reconciles of rag-operator keep ending in an error.' }

  - name: failing and stalled count, across a change of leader, and progressing does not
    interval: 1m
    input_series:
      - series: rag_pipeline_state{pipeline_namespace="a", pipeline="failing", state="failing", instance="one"}
        values: 1x8 stale
      - series: rag_pipeline_state{pipeline_namespace="a", pipeline="failing", state="failing", instance="two"}
        values: _x9 1x20
      - series: rag_pipeline_state{pipeline_namespace="a", pipeline="failing", state="stalled"}
        values: 0x30
      - series: rag_pipeline_state{pipeline_namespace="a", pipeline="stalled", state="stalled"}
        values: 1x30
      - series: rag_pipeline_state{pipeline_namespace="a", pipeline="mended", state="failing"}
        values: 1x10 0x20
      - series: rag_pipeline_state{pipeline_namespace="a", pipeline="rebuilding", state="progressing"}
        values: 1x30
      - series: rag_pipeline_state{pipeline_namespace="a", pipeline="rebuilding", state="failing"}
        values: 0x30
    alert_rule_test:
      - { alertname: RagPipelineFailing, eval_time: 14m, exp_alerts: [] }
      - alertname: RagPipelineFailing
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: critical, pipeline_namespace: a, pipeline: failing }
            exp_annotations: { summary: 'a/failing needs something that is down or missing.' }
      - { alertname: RagPipelineStalled, eval_time: 4m, exp_alerts: [] }
      - alertname: RagPipelineStalled
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: warning, pipeline_namespace: a, pipeline: stalled }
            exp_annotations: { summary: 'a/stalled has a spec that cannot be applied.' }

  - name: no pod is ready, of some that are wanted
    interval: 1m
    input_series:
      - series: rag_pipeline_replicas{pipeline_namespace="a", pipeline="down"}
        values: 2x10
      - series: rag_pipeline_ready_replicas{pipeline_namespace="a", pipeline="down"}
        values: 0x10
      - series: rag_pipeline_replicas{pipeline_namespace="a", pipeline="half-up"}
        values: 2x10
      - series: rag_pipeline_ready_replicas{pipeline_namespace="a", pipeline="half-up"}
        values: 1x10
      - series: rag_pipeline_replicas{pipeline_namespace="a", pipeline="scaled-to-zero"}
        values: 0x10
      - series: rag_pipeline_ready_replicas{pipeline_namespace="a", pipeline="scaled-to-zero"}
        values: 0x10
    alert_rule_test:
      - { alertname: RagPipelineHasNoReadyPod, eval_time: 4m, exp_alerts: [] }
      - alertname: RagPipelineHasNoReadyPod
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: critical, pipeline_namespace: a, pipeline: down }
            exp_annotations: { summary: 'a/down has no ready pod, so search does not answer.' }

  - name: a backlog stands or grows, with nothing to excuse it
    interval: 1m
    input_series:
      - series: rag_pipeline_backlog{pipeline_namespace="a", pipeline="standing"}
        values: 7x40
      - series: rag_pipeline_budget_tokens{pipeline_namespace="a", pipeline="standing"}
        values: 1000x40
      - series: rag_pipeline_budget_spent_tokens{pipeline_namespace="a", pipeline="standing"}
        values: 500x40
      - series: rag_pipeline_backlog{pipeline_namespace="a", pipeline="growing"}
        values: 100+10x40
      - series: rag_pipeline_state{pipeline_namespace="a", pipeline="growing", state="progressing"}
        values: 0x40
      - series: rag_events_total{pipeline_namespace="a", pipeline="growing", outcome="applied"}
        values: 0+60x40
      - series: rag_pipeline_backlog{pipeline_namespace="a", pipeline="stuck-backfill"}
        values: 9x40
      - series: rag_pipeline_state{pipeline_namespace="a", pipeline="stuck-backfill", state="progressing"}
        values: 1x40
      - series: rag_events_total{pipeline_namespace="a", pipeline="stuck-backfill", outcome="applied"}
        values: 60x40
      - series: rag_pipeline_backlog{pipeline_namespace="a", pipeline="backfill"}
        values: 100+10x40
      - series: rag_pipeline_state{pipeline_namespace="a", pipeline="backfill", state="progressing"}
        values: 1x40
      - series: rag_events_total{pipeline_namespace="a", pipeline="backfill", outcome="applied"}
        values: 0+60x40
      - series: rag_pipeline_backlog{pipeline_namespace="a", pipeline="empty"}
        values: 0x40
      - series: rag_pipeline_backlog{pipeline_namespace="a", pipeline="burst"}
        values: 0x12 9000-10x30
      - series: rag_pipeline_backlog{pipeline_namespace="a", pipeline="out-of-tokens"}
        values: 7x40
      - series: rag_pipeline_budget_tokens{pipeline_namespace="a", pipeline="out-of-tokens"}
        values: 1000x40
      - series: rag_pipeline_budget_spent_tokens{pipeline_namespace="a", pipeline="out-of-tokens"}
        values: 995x40
    alert_rule_test:
      - { alertname: RagBacklogNotDraining, eval_time: 29m, exp_alerts: [] }
      - alertname: RagBacklogNotDraining
        eval_time: 35m
        exp_alerts:
          - exp_labels: { severity: warning, pipeline_namespace: a, pipeline: standing }
            exp_annotations: { summary: 'a/standing has a backlog of 7 that does not shrink.' }
          - exp_labels: { severity: warning, pipeline_namespace: a, pipeline: growing }
            exp_annotations: { summary: 'a/growing has a backlog of 450 that does not shrink.' }
          - exp_labels: { severity: warning, pipeline_namespace: a, pipeline: stuck-backfill }
            exp_annotations: { summary: 'a/stuck-backfill has a backlog of 9 that does not shrink.' }

  - name: over a twentieth of the changes are slow
    interval: 1m
    input_series:
      - series: rag_commit_to_searchable_seconds_bucket{pipeline_namespace="a", pipeline="slow", le="60"}
        values: 0+90x20
      - series: rag_commit_to_searchable_seconds_bucket{pipeline_namespace="a", pipeline="slow", le="300"}
        values: 0+100x20
      - series: rag_commit_to_searchable_seconds_bucket{pipeline_namespace="a", pipeline="slow", le="+Inf"}
        values: 0+100x20
      - series: rag_commit_to_searchable_seconds_bucket{pipeline_namespace="a", pipeline="few-slow", le="60"}
        values: 0+97x20
      - series: rag_commit_to_searchable_seconds_bucket{pipeline_namespace="a", pipeline="few-slow", le="300"}
        values: 0+100x20
      - series: rag_commit_to_searchable_seconds_bucket{pipeline_namespace="a", pipeline="few-slow", le="+Inf"}
        values: 0+100x20
      - series: rag_commit_to_searchable_seconds_bucket{pipeline_namespace="a", pipeline="idle", le="60"}
        values: 0+0x20
      - series: rag_commit_to_searchable_seconds_bucket{pipeline_namespace="a", pipeline="idle", le="300"}
        values: 0+0x20
      - series: rag_commit_to_searchable_seconds_bucket{pipeline_namespace="a", pipeline="idle", le="+Inf"}
        values: 0+0x20
    alert_rule_test:
      - { alertname: RagChangesSlow, eval_time: 14m, exp_alerts: [] }
      - alertname: RagChangesSlow
        eval_time: 18m
        exp_alerts:
          - exp_labels: { severity: warning, pipeline_namespace: a, pipeline: slow }
            exp_annotations: { summary: 'a/slow takes over a minute to make changes searchable.' }

  - name: dead letters stay until they are purged
    interval: 1m
    input_series:
      - series: rag_pipeline_dead_letters{pipeline_namespace="a", pipeline="poisoned"}
        values: 2x10 0x5
      - series: rag_pipeline_dead_letters{pipeline_namespace="a", pipeline="clean"}
        values: 0x15
    alert_rule_test:
      - { alertname: RagDeadLetters, eval_time: 4m, exp_alerts: [] }
      - alertname: RagDeadLetters
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, pipeline_namespace: a, pipeline: poisoned }
            exp_annotations: { summary: 'a/poisoned has dead letters: 2.' }
      - { alertname: RagDeadLetters, eval_time: 12m, exp_alerts: [] }

  - name: documents stay incomplete
    interval: 1m
    input_series:
      - series: rag_pipeline_incomplete_documents{pipeline_namespace="a", pipeline="lacking"}
        values: 3x70
      - series: rag_pipeline_incomplete_documents{pipeline_namespace="a", pipeline="filled-in"}
        values: 3x30 0x40
    alert_rule_test:
      - { alertname: RagDocumentsIncomplete, eval_time: 59m, exp_alerts: [] }
      - alertname: RagDocumentsIncomplete
        eval_time: 61m
        exp_alerts:
          - exp_labels: { severity: info, pipeline_namespace: a, pipeline: lacking }
            exp_annotations: { summary: 'a/lacking has documents that lack a value or a vector: 3.' }

  - name: a budget is spent, until the next day
    interval: 1m
    input_series:
      - series: rag_pipeline_budget_tokens{pipeline_namespace="a", pipeline="spent"}
        values: 1000x15
      - series: rag_pipeline_budget_spent_tokens{pipeline_namespace="a", pipeline="spent"}
        values: 995x10 0x5
      - series: rag_pipeline_budget_tokens{pipeline_namespace="a", pipeline="within"}
        values: 1000x15
      - series: rag_pipeline_budget_spent_tokens{pipeline_namespace="a", pipeline="within"}
        values: 900x15
    alert_rule_test:
      - { alertname: RagBudgetSpent, eval_time: 4m, exp_alerts: [] }
      - alertname: RagBudgetSpent
        eval_time: 6m
        exp_alerts:
          - exp_labels: { severity: warning, pipeline_namespace: a, pipeline: spent }
            exp_annotations: { summary: "a/spent has spent today's tokens, so new text waits." }
      - { alertname: RagBudgetSpent, eval_time: 12m, exp_alerts: [] }

  - name: a build stands still, short of its end and of its share of the budget
    interval: 1m
    input_series:
      - series: rag_pipeline_build_progress_ratio{pipeline_namespace="a", pipeline="stuck"}
        values: 0.4x70
      - series: rag_pipeline_budget_tokens{pipeline_namespace="a", pipeline="stuck"}
        values: 1000x70
      - series: rag_pipeline_budget_spent_tokens{pipeline_namespace="a", pipeline="stuck"}
        values: 500x70
      - series: rag_pipeline_build_progress_ratio{pipeline_namespace="a", pipeline="moving"}
        values: 0+0.001x70
      - series: rag_pipeline_build_progress_ratio{pipeline_namespace="a", pipeline="started-again"}
        values: 0.8+0.001x30 0+0.001x40
      - series: rag_pipeline_build_progress_ratio{pipeline_namespace="a", pipeline="awaiting-promotion"}
        values: 1x70
      - series: rag_pipeline_build_progress_ratio{pipeline_namespace="a", pipeline="out-of-tokens"}
        values: 0.4x70
      - series: rag_pipeline_budget_tokens{pipeline_namespace="a", pipeline="out-of-tokens"}
        values: 1000x70
      - series: rag_pipeline_budget_spent_tokens{pipeline_namespace="a", pipeline="out-of-tokens"}
        values: 895x70
    alert_rule_test:
      - { alertname: RagBuildStuck, eval_time: 59m, exp_alerts: [] }
      - alertname: RagBuildStuck
        eval_time: 65m
        exp_alerts:
          - exp_labels: { severity: warning, pipeline_namespace: a, pipeline: stuck }
            exp_annotations: { summary: 'a/stuck has a new generation stuck at 40%.' }

  - name: searches fail, and bad requests neither count nor dilute
    interval: 1m
    input_series:
      - series: rag_searches_total{pipeline_namespace="a", pipeline="failing", outcome="ok"}
        values: 0+90x15
      - series: rag_searches_total{pipeline_namespace="a", pipeline="failing", outcome="failed"}
        values: 0+10x15
      - series: rag_searches_total{pipeline_namespace="a", pipeline="failing", outcome="invalid"}
        values: 0+900x15
      - series: rag_searches_total{pipeline_namespace="a", pipeline="mostly-well", outcome="ok"}
        values: 0+9x15
      - series: rag_searches_total{pipeline_namespace="a", pipeline="mostly-well", outcome="partial"}
        values: 0+90x15
      - series: rag_searches_total{pipeline_namespace="a", pipeline="mostly-well", outcome="failed"}
        values: 0+1x15
      - series: rag_searches_total{pipeline_namespace="a", pipeline="mostly-well", outcome="invalid"}
        values: 0+900x15
      - series: rag_searches_total{pipeline_namespace="a", pipeline="idle", outcome="ok"}
        values: 0+0x15
      - series: rag_searches_total{pipeline_namespace="a", pipeline="idle", outcome="failed"}
        values: 0+0x15
    alert_rule_test:
      - { alertname: RagSearchesFailing, eval_time: 9m, exp_alerts: [] }
      - alertname: RagSearchesFailing
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: critical, pipeline_namespace: a, pipeline: failing }
            exp_annotations: { summary: 'a/failing fails 10% of its searches.' }

  - name: over a twentieth of the searches are slow
    interval: 1m
    input_series:
      - series: rag_search_duration_seconds_bucket{pipeline_namespace="a", pipeline="slow", le="2.5"}
        values: 0+90x20
      - series: rag_search_duration_seconds_bucket{pipeline_namespace="a", pipeline="slow", le="5"}
        values: 0+100x20
      - series: rag_search_duration_seconds_bucket{pipeline_namespace="a", pipeline="slow", le="+Inf"}
        values: 0+100x20
      - series: rag_search_duration_seconds_bucket{pipeline_namespace="a", pipeline="few-slow", le="2.5"}
        values: 0+97x20
      - series: rag_search_duration_seconds_bucket{pipeline_namespace="a", pipeline="few-slow", le="5"}
        values: 0+100x20
      - series: rag_search_duration_seconds_bucket{pipeline_namespace="a", pipeline="few-slow", le="+Inf"}
        values: 0+100x20
      - series: rag_search_duration_seconds_bucket{pipeline_namespace="a", pipeline="idle", le="2.5"}
        values: 0+0x20
      - series: rag_search_duration_seconds_bucket{pipeline_namespace="a", pipeline="idle", le="5"}
        values: 0+0x20
      - series: rag_search_duration_seconds_bucket{pipeline_namespace="a", pipeline="idle", le="+Inf"}
        values: 0+0x20
    alert_rule_test:
      - { alertname: RagSearchesSlow, eval_time: 14m, exp_alerts: [] }
      - alertname: RagSearchesSlow
        eval_time: 18m
        exp_alerts:
          - exp_labels: { severity: warning, pipeline_namespace: a, pipeline: slow }
            exp_annotations: { summary: 'a/slow takes over 2.5 s to answer searches.' }

  - name: a slot holds over a GiB
    interval: 1m
    input_series:
      - series: rag_pipeline_slot_lag_bytes{pipeline_namespace="a", pipeline="behind"}
        values: 2147483648x20
      - series: rag_pipeline_slot_lag_bytes{pipeline_namespace="a", pipeline="close"}
        values: 1000000000x20
    alert_rule_test:
      - { alertname: RagSlotLagHigh, eval_time: 14m, exp_alerts: [] }
      - alertname: RagSlotLagHigh
        eval_time: 16m
        exp_alerts:
          - exp_labels: { severity: critical, pipeline_namespace: a, pipeline: behind }
            exp_annotations: { summary: "a/behind holds 2GiB of log on PostgreSQL's disk." }

  - name: missed changes that are repaired soon pass, and so does a warning that is mended
    interval: 1m
    input_series:
      - series: rag_pipeline_changes_missed{pipeline_namespace="a", pipeline="repaired"}
        values: 1x10 0x60
      - series: rag_pipeline_changes_missed{pipeline_namespace="a", pipeline="missed"}
        values: 1x70
      - series: rag_pipeline_warnings{pipeline_namespace="a", pipeline="mended"}
        values: 2x30 0x40
      - series: rag_pipeline_warnings{pipeline_namespace="a", pipeline="warned"}
        values: 2x70
    alert_rule_test:
      - { alertname: RagChangesMissed, eval_time: 12m, exp_alerts: [] }
      - alertname: RagChangesMissed
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: critical, pipeline_namespace: a, pipeline: missed }
            exp_annotations: { summary: 'a/missed can have lost changes, so its index may be stale.' }
      - { alertname: RagPipelineWarnings, eval_time: 45m, exp_alerts: [] }
      - alertname: RagPipelineWarnings
        eval_time: 65m
        exp_alerts:
          - exp_labels: { severity: info, pipeline_namespace: a, pipeline: warned }
            exp_annotations: { summary: 'a/warned has warnings in its status: 2.' }

  - name: drift shows until a verify finds none
    interval: 1m
    input_series:
      - series: rag_pipeline_verify_repaired_documents{pipeline_namespace="a", pipeline="drifted"}
        values: 0x10 111x20 0x10
      - series: rag_pipeline_verify_remaining_documents{pipeline_namespace="a", pipeline="drifted"}
        values: 0x42
    alert_rule_test:
      - { alertname: RagVerifyFoundDrift, eval_time: 10m, exp_alerts: [] }
      - alertname: RagVerifyFoundDrift
        eval_time: 20m
        exp_alerts:
          - exp_labels: { severity: warning, pipeline_namespace: a, pipeline: drifted }
            exp_annotations: { summary: 'a/drifted had wrong documents at its last verify: 111.' }
      - { alertname: RagVerifyFoundDrift, eval_time: 40m, exp_alerts: [] }

  - name: a verify may take hours, and not half a day
    interval: 1m
    input_series:
      - series: rag_pipeline_verify_next_timestamp_seconds{pipeline_namespace="a", pipeline="slow"}
        values: 0x600 122400x200
      - series: rag_pipeline_verify_next_timestamp_seconds{pipeline_namespace="a", pipeline="stuck"}
        values: 0x800
    alert_rule_test:
      - { alertname: RagVerifyOverdue, eval_time: 11h, exp_alerts: [] }
      - alertname: RagVerifyOverdue
        eval_time: 13h
        exp_alerts:
          - exp_labels: { severity: warning, pipeline_namespace: a, pipeline: stuck }
            exp_annotations: { summary: 'a/stuck has not finished a verify that was due over 12 hours ago.' }
