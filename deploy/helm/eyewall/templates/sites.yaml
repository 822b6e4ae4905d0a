{{- with .Values.sites }}
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "eyewall.metadata" (list $ "sites") | nindent 2 }}
# As bytes, so that the file arrives in whatever encoding it was saved.
binaryData:
  sites.csv: {{ b64enc . }}
{{- end }}
