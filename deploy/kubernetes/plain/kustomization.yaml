# A scheduler, workers and a Job, for any cluster.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../base
  - scheduler.yaml
  - workers.yaml
  - run.yaml
components:
  - ../image
