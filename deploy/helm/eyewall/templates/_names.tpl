{{/* Short enough to take the longest suffix within a name's 63 characters. */}}
{{- define "eyewall.name" -}}
{{- ternary .Release.Name (printf "%s-eyewall" .Release.Name) (contains "eyewall" .Release.Name) | trunc 38 | trimSuffix "-" -}}
{{- end }}

{{- define "eyewall.selector" -}}
app.kubernetes.io/name: eyewall
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "eyewall.labels" -}}
{{ include "eyewall.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
{{- end }}

{{/* Takes the root, a name's suffix, and optionally more labels. */}}
{{- define "eyewall.metadata" -}}
{{- $root := first . -}}
name: {{ include "eyewall.name" $root }}{{ with index . 1 }}-{{ . }}{{ end }}
namespace: {{ $root.Release.Namespace }}
labels:
  {{- include "eyewall.labels" $root | nindent 2 }}
  {{- range slice . 2 }}{{ with . }}{{ toYaml . | nindent 2 }}{{ end }}{{ end }}
{{- end }}

{{/* The enabled services, each over the defaults, as YAML. */}}
{{- define "eyewall.services" -}}
{{- range $name, $own := .Values.services }}
{{- $service := mergeOverwrite (deepCopy $.Values.defaults) $own }}
{{- if eq $name "watch" }}
{{- $_ := set $service "replicas" (min 1 $service.replicas) }}
{{- $_ := set $service.autoscaling "mode" "none" }}
{{- end }}
{{- if $service.enabled }}
{{ $name }}: {{ toJson $service }}
{{- end }}
{{- end }}
{{- end }}
