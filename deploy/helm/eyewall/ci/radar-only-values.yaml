# A trial on a closed network: radar only, no tokens, no products.
auth: {existingSecret: "", allowAnonymous: true}
storage: {products: ""}
hooks: {topics: false, migrate: false}
networkPolicy: {enabled: false}
services:
  dealias: {autoscaling: {mode: cpu}, nodeSelector: {pool: compute}, tolerations: [{key: compute, operator: Exists}]}
  evad-profile: {autoscaling: {mode: lag}}
  amsu-retrieve: {enabled: false}
  scat-invert: {enabled: false}
  intensity-index: {enabled: false}
