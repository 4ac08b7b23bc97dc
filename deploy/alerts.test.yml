# promtool test rules deploy/alerts.test.yml
rule_files: [alerts.yml]
tests:
  - name: all is well
    interval: 1m
    input_series:
      - { series: holdfast_database_up, values: 1x480 }
      - { series: holdfast_redis_up, values: 1 0 1x478 } # A failover.
      - { series: holdfast_caught_up, values: 0x9 1x470 }
      - { series: 'holdfast_queue_lateness_seconds{queue="billing"}', values: 0x480 }
      - { series: 'holdfast_jobs_parked{queue="billing"}', values: 0x480 }
      - { series: holdfast_reconciliation_findings, values: 0x480 }
      - { series: holdfast_reconciled_until_seconds, values: 0x480 }
      - { series: 'holdfast_stripe_request_seconds_count{status="200"}', values: 0+100x480 }
      - { series: 'holdfast_stripe_request_seconds_count{status="429"}', values: 0+1x480 }
      - { series: 'holdfast_http_request_seconds_count{status="500"}', values: 3x480 }
    promql_expr_test:
      - { expr: 'count_over_time(ALERTS{alertstate="firing"}[8h])', eval_time: 8h, exp_samples: [] }

  - name: nothing is
    interval: 1m
    input_series:
      - { series: 'holdfast_database_up{instance="a"}', values: 1x480 }
      - { series: 'holdfast_database_up{instance="b"}', values: 0x480 }
      - { series: holdfast_redis_up, values: 0x480 }
      - { series: holdfast_caught_up, values: 0x480 }
      - { series: holdfast_waiting_for_admin, values: 1x480 }
      - { series: 'holdfast_queue_lateness_seconds{queue="billing"}', values: 700x480 }
      - { series: 'holdfast_jobs_parked{queue="billing"}', values: 1x480 }
      - { series: holdfast_reconciliation_findings, values: 1x480 }
      - { series: holdfast_reconciled_until_seconds, values: -50000x480 }
      - { series: 'holdfast_stripe_request_seconds_count{status="none"}', values: 0+10x480 }
      - { series: 'holdfast_http_request_seconds_count{status="500"}', values: 0+1x480 }
      - { series: holdfast_unheld_calls, values: 1x480 }
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 8h
        exp_samples:
          - { labels: '{alertname="HoldfastDatabaseIsDown"}', value: 1 }
          - { labels: '{alertname="HoldfastRedisIsDown"}', value: 1 }
          - { labels: '{alertname="HoldfastBillingIsLate"}', value: 1 }
          - { labels: '{alertname="HoldfastQueueIsLate"}', value: 1 }
          - { labels: '{alertname="HoldfastJobIsParked"}', value: 1 }
          - { labels: '{alertname="HoldfastDiffersFromStripe"}', value: 1 }
          - { labels: '{alertname="HoldfastIsNotReconciled"}', value: 1 }
          - { labels: '{alertname="HoldfastStripeIsFailing"}', value: 1 }
          - { labels: '{alertname="HoldfastApiIsFailing"}', value: 1 }
          - { labels: '{alertname="HoldfastIsNotCaughtUp"}', value: 1 }
          - { labels: '{alertname="HoldfastWaitsForAnAdmin"}', value: 1 }
          - { labels: '{alertname="HoldfastCallsRunWithoutAHold"}', value: 1 }

  - name: no API reports
    interval: 1m
    input_series:
      - { series: holdfast_caught_up, values: 1 stale }
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 4m
        exp_samples: [{ labels: '{alertname="HoldfastApiIsGone"}', value: 1 }]
