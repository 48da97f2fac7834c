#!/bin/sh
# The only program that the guest starts. It makes the guest a node, with the images on its disks.
set -eux
export PATH=/usr/local/bin:/usr/sbin:/usr/bin
mount --make-rshared /
mount -t cgroup2 none /sys/fs/cgroup
hostname guest
modprobe -a nf_conntrack overlay br_netfilter virtio_net
echo 1 >/proc/sys/net/ipv4/ip_forward
ip link set lo up
ip address add 10.10.0.2/24 dev eth0
ip link set eth0 up

containerd --config /etc/node/containerd.toml &
until ctr version; do sleep 1; done
for archive in /dev/vd[b-z]; do
  ctr --namespace k8s.io images import "$archive"
done

kube-proxy --kubeconfig /etc/node/kubeconfig --cluster-cidr 10.244.0.0/24 &
exec kubelet --kubeconfig /etc/node/kubeconfig --config /etc/node/kubelet.yaml --node-ip 10.10.0.2
