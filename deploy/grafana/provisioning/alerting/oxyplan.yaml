# Only the last rule fires on missing data or a failed query, so that one fault sends one alert.
apiVersion: 1
groups:
  - orgId: 1
    name: oxyplan
    folder: oxyplan
    interval: 30s
    rules:
      - uid: oxyplan-level
        title: Holder level near a limit
        condition: firing
        for: 1m
        noDataState: OK
        execErrState: OK
        labels: {severity: critical}
        annotations:
          summary: The holder is within 1,000 Nm³ of a limit, or beyond it.
        data:
          - refId: query
            datasourceUid: oxyplan-influx
            relativeTimeRange: {from: 300, to: 0}
            model:
              refId: query
              rawQuery: true
              resultFormat: time_series
              query: >-
                SELECT last("level_margin_nm3") FROM "health"
                WHERE $timeFilter GROUP BY "plant"
          - refId: latest
            datasourceUid: __expr__
            model:
              refId: latest
              type: reduce
              expression: query
              reducer: last
              settings: {mode: dropNN}
          - refId: firing
            datasourceUid: __expr__
            model:
              refId: firing
              type: threshold
              expression: latest
              conditions: [{evaluator: {type: lt, params: [1000]}}]

      - uid: oxyplan-stale-data
        title: Plant data is stale
        condition: firing
        for: 1m
        noDataState: OK
        execErrState: OK
        labels: {severity: critical}
        annotations:
          summary: The OPC UA server has not been heard for over a minute.
        data:
          - refId: query
            datasourceUid: oxyplan-influx
            relativeTimeRange: {from: 300, to: 0}
            model:
              refId: query
              rawQuery: true
              resultFormat: time_series
              query: >-
                SELECT last("data_age_s") FROM "health"
                WHERE $timeFilter GROUP BY "plant"
          - refId: latest
            datasourceUid: __expr__
            model:
              refId: latest
              type: reduce
              expression: query
              reducer: last
              settings: {mode: dropNN}
          - refId: firing
            datasourceUid: __expr__
            model:
              refId: firing
              type: threshold
              expression: latest
              conditions: [{evaluator: {type: gt, params: [60]}}]

      - uid: oxyplan-approval
        title: A plan waits for approval
        condition: firing
        for: 0s
        noDataState: OK
        execErrState: OK
        labels: {severity: warning}
        annotations:
          summary: A proposed plan has waited for over ten minutes. Open the console.
        data:
          - refId: query
            datasourceUid: oxyplan-influx
            relativeTimeRange: {from: 300, to: 0}
            model:
              refId: query
              rawQuery: true
              resultFormat: time_series
              query: >-
                SELECT last("approval_waiting_s") FROM "health"
                WHERE $timeFilter GROUP BY "plant"
          - refId: latest
            datasourceUid: __expr__
            model:
              refId: latest
              type: reduce
              expression: query
              reducer: last
              settings: {mode: dropNN}
          - refId: firing
            datasourceUid: __expr__
            model:
              refId: firing
              type: threshold
              expression: latest
              conditions: [{evaluator: {type: gt, params: [600]}}]

      - uid: oxyplan-silent
        title: The service is silent
        condition: firing
        for: 0s
        noDataState: Alerting
        execErrState: Alerting
        labels: {severity: critical}
        annotations:
          summary: No health report for five minutes. Check the service, its disk and InfluxDB.
        data:
          # It looks back a day, so that one silent plant among several is still in the result.
          - refId: query
            datasourceUid: oxyplan-influx
            relativeTimeRange: {from: 86400, to: 0}
            model:
              refId: query
              rawQuery: true
              resultFormat: time_series
              query: >-
                SELECT moving_average(count("ready"), 5) FROM "health"
                WHERE $timeFilter GROUP BY time(1m), "plant" fill(0)
          - refId: latest
            datasourceUid: __expr__
            model:
              refId: latest
              type: reduce
              expression: query
              reducer: last
              settings: {mode: dropNN}
          - refId: firing
            datasourceUid: __expr__
            model:
              refId: firing
              type: threshold
              expression: latest
              conditions: [{evaluator: {type: lt, params: [0.1]}}]
