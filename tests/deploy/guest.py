"""A Kubernetes node in a QEMU guest, since a kubelet changes the kernel that it runs on.

The control plane and the DNS run outside the guest, where nothing is emulated. The guest's one
network card ends in their namespace, which has no way out. node/ has the guest's own files.
"""

import shutil
import subprocess
from pathlib import Path

from tests.deploy.image import IMAGE, PROCESSOR, install_debian
from tests.deploy.manifests import container, pods
from tests.needs import program

NODE = Path(__file__).with_name("node")
# The files in node/ have these too.
HOST, GUEST, PODS, PAUSE = "10.10.0.1", "10.10.0.2", "10.244.0.0/24", "localhost/pause:1"
PACKAGES = """linux-image-cloud-amd64 containerd runc containernetworking-plugins iptables iproute2
    catatonit"""
MACHINE = f"""-accel tcg -cpu {PROCESSOR} -smp 1 -m 6G -nodefaults -display none -no-reboot
    -serial file:guest.log -netdev tap,id=card,ifname=guest,script=no,downscript=no
    -device virtio-net-pci,netdev=card,romfile="""
DISK = "format=raw,if=virtio,cache=unsafe"
# On a busy machine the kernel would distrust its quick clock, and take one that is slow to emulate.
KERNEL = "root=/dev/vda rw console=ttyS0 net.ifnames=0 panic=-1 tsc=reliable"
INIT = "init=/usr/bin/catatonit -- /etc/node/boot.sh"
PATIENCE = 1800  # seconds, for anything that is emulated


def join_node(cluster, buildah, volumes):
    """Return once the node is ready, with the image and a folder for each of ``volumes``."""
    folder = cluster.folder / "guest"
    root = folder / "root"
    make_system(root, cluster.kubeconfig, volumes)
    make_pause_image(buildah, root / "usr/bin/catatonit")
    names = {"pause": PAUSE, IMAGE: container(pods("plain")["run"])["image"]}
    for image, name in names.items():
        buildah("push", "--quiet", image, f"docker-archive:{folder / image}.tar:{name}")
    mke2fs = [program("mke2fs"), "-q", "-t", "ext4", "-d", root, folder / "system.ext4", "12G"]
    subprocess.run(mke2fs, check=True)

    cluster.start(program("coredns"), "-conf", NODE / "Corefile")
    scheduler = "--kubeconfig=config --secure-port=0 --leader-elect=false"
    cluster.start(program("kube-scheduler"), *scheduler.split())
    disks = [folder / "system.ext4", *(folder / f"{image}.tar" for image in names)]
    cluster.start(
        program("qemu-system-x86_64"),
        *MACHINE.split(),
        *("-kernel", root / "vmlinuz", "-initrd", root / "initrd.img"),
        *("-append", f"{KERNEL} {INIT}"),
        *(word for disk in disks for word in ("-drive", f"file={disk},{DISK}")),
    )
    for state in ("create", "condition=Ready"):  # If this fails, guest.log has the console.
        cluster.kubectl(f"wait --for={state} --timeout={PATIENCE}s node/guest")


def lay_cable(network):
    for words in (
        "tuntap add guest mode tap",
        f"address add {HOST}/24 dev guest",
        "link set guest up",
        f"route add {PODS} via {GUEST}",
    ):
        network.call("ip", *words.split(), check=True)


def make_system(root, kubeconfig, volumes):
    root.mkdir(parents=True)
    install_debian(root, PACKAGES.split())
    for name in ("kubelet", "kube-proxy"):
        shutil.copy(program(name), root / "usr/local/bin")
    shutil.copytree(NODE, root / "etc/node")
    shutil.copy(kubeconfig, root / "etc/node/kubeconfig")
    (root / "etc/resolv.conf").write_text("")  # debootstrap copies this machine's
    for volume in volumes:
        (root / "volumes" / volume).mkdir(parents=True)


def make_pause_image(buildah, catatonit):
    """What holds a pod's namespaces open. Kubernetes' own is in a registry."""
    empty = buildah("from", "scratch")
    buildah("copy", "--quiet", empty, catatonit, "/pause")
    buildah("config", '--entrypoint=["/pause", "-P"]', empty)
    buildah("commit", "--quiet", "--rm", empty, "pause")
