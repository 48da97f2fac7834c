# Whoever reaches a scheduler or a worker can run code on it. These pods hear only each other.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: bcs
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: bcs}
  policyTypes: [Ingress]
  ingress:
    - from:
        - podSelector:
            matchLabels: {app.kubernetes.io/name: bcs}
