{{- with .Values.networkPolicy }}
{{- if .enabled }}
{{- $ports := list }}
{{- range regexSplit "[,; ]+" (trim $.Values.kafka.brokers) -1 }}
{{- $ports = append $ports (regexFind ":[0-9]+$" . | default ":9092") }}
{{- end }}
{{- with $.Values.storage.s3.endpoint }}
{{- $ports = append $ports (regexFind ":[0-9]+$" (urlParse .).host | default (ternary ":443" ":80" (hasPrefix "https" .))) }}
{{- end }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "eyewall.metadata" (list $ "") | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "eyewall.selector" $ | nindent 6 }}
  policyTypes: [Ingress, Egress]
  {{- with .monitoring }}
  ingress:
    - from: {{ toJson . }}
      ports: [{port: http}]
  {{- end }}
  egress:
    - ports: [{port: 53, protocol: UDP}, {port: 53, protocol: TCP}]
    - ports:
        {{- range uniq $ports }}
        - port: {{ trimPrefix ":" . }}
        {{- end }}
    {{- range .egress }}
    - {{ toJson . }}
    {{- end }}
{{- with .clients }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "eyewall.metadata" (list $ "fusion") | nindent 2 }}
spec:
  podSelector:
    matchLabels:
      {{- include "eyewall.selector" $ | nindent 6 }}
      app.kubernetes.io/component: fusion
  policyTypes: [Ingress]
  ingress:
    - from: {{ toJson . }}
      ports: [{port: http}, {port: grpc}]
{{- end }}
{{- end }}
{{- end }}
