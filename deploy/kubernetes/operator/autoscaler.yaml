apiVersion: kubernetes.dask.org/v1
kind: DaskAutoscaler
metadata:
  name: bcs
spec:
  cluster: bcs # the operator names the cluster after the DaskJob
  minimum: 1 # a run submits nothing until it has a worker, so zero would stay zero
  # No more than the cluster has room for. To scale down, the operator stops a running worker and
  # keeps those that are still waiting for a node.
  maximum: 16
