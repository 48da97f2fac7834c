# The image of every pod.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
images:
  - name: bcs-dask
    newName: registry.example.org/bcs-dask # where you pushed the image
    newTag: 0.4.0
