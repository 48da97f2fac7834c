# What ../files, ../plain and ../operator share. Apply those, not this folder.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - run-settings.yaml
  - storage.yaml
  - network-policy.yaml
