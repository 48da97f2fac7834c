# The runner's environment. Any key of the settings file can be set here, as BCS_ and its name.
apiVersion: v1
kind: ConfigMap
metadata:
  name: bcs-run
data:
  # Paths on the volume, or URLs such as s3://bucket/plate. For a bucket, put AWS_ACCESS_KEY_ID,
  # AWS_SECRET_ACCESS_KEY and, outside AWS, AWS_ENDPOINT_URL in a Secret named bcs-bucket.
  TRACES: /data/traces
  OUT: /data/results
  BCS_PRIMER: "" # empty: detect each file's primer
  # BCS_REFERENCE: /data/reference.fasta # your own, in place of the embedded one
  BCS_CONFIG: /etc/bcs/kubernetes.toml
