# Example Prometheus alerts. Every API process reports the same gauges, hence `max`.
groups:
  - name: holdfast
    rules:
      - alert: HoldfastDatabaseIsDown
        expr: min(holdfast_database_up) == 0
        for: 1m
        labels: { severity: page }
        annotations: { summary: "A process cannot write to PostgreSQL." }
      - alert: HoldfastRedisIsDown
        expr: min(holdfast_redis_up) == 0
        for: 1m
        labels: { severity: page }
        annotations: { summary: "A process cannot write to Redis." }
      - alert: HoldfastApiIsGone
        expr: absent(holdfast_caught_up)
        for: 2m
        labels: { severity: page }
        annotations: { summary: "No API process reports, so most of these alerts cannot fire." }
      - alert: HoldfastBillingIsLate
        expr: max(holdfast_queue_lateness_seconds{queue="billing"}) > 20
        for: 1m
        labels: { severity: page }
        annotations: { summary: "Holds are placed 60 s ahead, and are running late. Check the workers and Redis." }
      - alert: HoldfastCallsRunWithoutAHold
        expr: max(holdfast_unheld_calls) > 0
        for: 2m
        labels: { severity: page }
        annotations: { summary: "{{ $value }} calls use minutes that no hold covers. The console's overview has the money at stake." }
      - alert: HoldfastQueueIsLate
        expr: max by (queue) (holdfast_queue_lateness_seconds) > 600
        for: 5m
        labels: { severity: ticket }
        annotations: { summary: "Jobs on {{ $labels.queue }} have waited over 10 minutes." }
      - alert: HoldfastJobIsParked
        expr: max by (queue) (holdfast_jobs_parked) > 0
        labels: { severity: ticket }
        annotations: { summary: "A job on {{ $labels.queue }} needs an admin." }
      - alert: HoldfastDiffersFromStripe
        expr: max(holdfast_reconciliation_findings) > 0
        labels: { severity: ticket }
        annotations: { summary: "Reconciliation found a difference that it cannot mend." }
      - alert: HoldfastIsNotReconciled
        expr: time() - max(holdfast_reconciled_until_seconds) > 13 * 3600
        for: 7h
        labels: { severity: ticket }
        annotations: { summary: "Two reconciliations in a row have not finished." }
      - alert: HoldfastStripeIsFailing
        expr: >
          sum(rate(holdfast_stripe_request_seconds_count{status=~"5..|429|401|none"}[5m]))
          / sum(rate(holdfast_stripe_request_seconds_count[5m])) > 0.05
        for: 5m
        labels: { severity: page }
        annotations: { summary: "Over 5% of requests to Stripe get no usable answer." }
      - alert: HoldfastApiIsFailing
        expr: sum(rate(holdfast_http_request_seconds_count{status="500"}[5m])) > 0
        for: 5m
        labels: { severity: page }
        annotations: { summary: "The API answers 500." }
      - alert: HoldfastIsNotCaughtUp
        expr: holdfast_caught_up == 0
        for: 30m
        labels: { severity: page }
        annotations: { summary: "The database was restarted or restored, and payouts still wait for it to catch up with Stripe." }
      - alert: HoldfastWaitsForAnAdmin
        expr: holdfast_waiting_for_admin == 1
        for: 1m
        labels: { severity: page }
        annotations: { summary: "The database has lost commits, or has a live copy. Money waits until an admin resumes." }
