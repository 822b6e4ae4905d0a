{{- if not (or .Values.auth.existingSecret .Values.auth.allowAnonymous) }}
{{- fail "fusion would be exposed without tokens: name a Secret in auth.existingSecret, or set auth.allowAnonymous=true" }}
{{- end }}
{{- with .Values.storage }}
{{- if and (not .existingClaim) (or (hasPrefix "/" .inbox) (hasPrefix "/" .products)) }}
{{- fail "storage.inbox or storage.products is a folder, which needs storage.existingClaim" }}
{{- end }}
{{- end }}
{{- with .Values.kafka }}
{{- if ne (hasPrefix "SASL" .securityProtocol) (not (empty .credentialsSecret)) }}
{{- fail "kafka.credentialsSecret and a SASL kafka.securityProtocol go together" }}
{{- end }}
{{- if and (or .caSecret .clientCertificateSecret) (not (hasSuffix "SSL" .securityProtocol)) }}
{{- fail "Kafka's certificates need kafka.securityProtocol SSL or SASL_SSL" }}
{{- end }}
{{- end }}
