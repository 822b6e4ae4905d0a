{{- $scope := printf "job=\"eyewall\",namespace=\"%s\"" .Release.Namespace }}
{{- with .Values.monitoring }}
{{- $scraped := dict "app.kubernetes.io/component" "metrics" }}
{{- if .serviceMonitor }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "eyewall.metadata" (list $ "metrics" $scraped) | nindent 2 }}
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector:
    {{- include "eyewall.selector" $ | nindent 4 }}
  ports:
    - {name: http, port: 8080, targetPort: http}
---
apiVersion: monitoring.coreos.com/v1
kind: ServiceMonitor
metadata:
  {{- include "eyewall.metadata" (list $ "" .labels) | nindent 2 }}
spec:
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels:
      {{- include "eyewall.selector" $ | nindent 6 }}
      {{- toYaml $scraped | nindent 6 }}
  endpoints:
    - {port: http, path: /metrics, interval: 15s}
{{- end }}
{{- if .prometheusRule }}
---
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  {{- include "eyewall.metadata" (list $ "" .labels) | nindent 2 }}
spec:
  {{- $.Files.Get "files/alerts.yml" | replace "job=\"eyewall\"" $scope | nindent 2 }}
{{- end }}
{{- if .dashboard }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "eyewall.metadata" (list $ "dashboard" (dict "grafana_dashboard" "1")) | nindent 2 }}
data:
  eyewall.json: {{ $.Files.Get "files/dashboard.json" | toJson }}
{{- end }}
{{- end }}
