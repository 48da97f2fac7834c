# A DaskJob, for a cluster that has the Dask operator. Its pods go when the run ends.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../base
  - job.yaml
  - autoscaler.yaml
  - operator-access.yaml
components:
  - ../image
