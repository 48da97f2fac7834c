# A scheduler, workers and a Job, for any cluster.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../base
  - scheduler.yaml
  - workers.yaml
  - run.yaml
images:
  - name: bcs-dask
    newName: registry.example.org/bcs-dask # where you pushed the image
    newTag: 0.1.0
