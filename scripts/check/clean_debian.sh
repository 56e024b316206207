# For the checks here to source: a minimal Debian in a temporary folder, $root.
set -euo pipefail
cd "$(dirname "$0")/../.."
((EUID == 0)) || { echo "$0 makes a chroot, so run it with sudo." >&2; exit 2; }
scripts/apt_install mmdebstrap debian-archive-keyring git
root=$(mktemp -d -p /var/tmp tizx-XXXXXX)
trap 'rm -rf --one-file-system "$root"' EXIT
chmod 755 "$root"

# Takes a suite and mmdebstrap's options. DEBIAN_MIRROR names another mirror.
bootstrap() {
    echo "Making a clean Debian $1" >&2
    mmdebstrap --quiet --variant=apt "${@:2}" "$1" "$root" "${DEBIAN_MIRROR:-http://deb.debian.org/debian}"
}

# Gives it the checkout as /src, without what is ignored, and this host's way to the network.
furnish() {
    mkdir -p "$root/src" "$root/etc/ssl"
    git ls-files -z --cached --others --exclude-standard |
        tar --null --ignore-failed-read -cT - | tar -xC "$root/src"
    cp -L /etc/hosts /etc/resolv.conf "$root/etc"
    cp -L /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/host.crt"
}

# Runs standard input there as a script. The mounts end with it.
inside() {
    unshare -m sh -ec '
        mount --rbind /dev "$0/dev"
        mount -t proc proc "$0/proc"
        exec chroot "$0" env -i HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin \
            PIP_CERT=/etc/ssl/host.crt bash -eo pipefail -c "$1"' "$root" "$(cat)" </dev/null
}
