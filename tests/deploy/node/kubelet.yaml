apiVersion: kubelet.config.k8s.io/v1beta1
kind: KubeletConfiguration
clusterDNS: [10.10.0.1]
clusterDomain: cluster.local
resolvConf: ""
# Only the test's own network namespace reaches the guest.
authentication:
  anonymous: {enabled: true}
  webhook: {enabled: false}
authorization: {mode: AlwaysAllow}
# Emulation is slow.
runtimeRequestTimeout: 10m
