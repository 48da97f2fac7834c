# The autoscaler asks the scheduler how many workers it wants.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: bcs-operator
spec:
  podSelector:
    matchLabels:
      dask.org/cluster-name: bcs
      dask.org/component: scheduler
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: dask-operator} # where the operator runs
          podSelector:
            matchLabels: {app.kubernetes.io/name: dask-kubernetes-operator}
      ports:
        - port: tcp-comm
        - port: http-dashboard
