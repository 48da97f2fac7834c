# The volume, and a pod through which kubectl copies traces onto it and results off it.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../base
  - pod.yaml
components:
  - ../image
